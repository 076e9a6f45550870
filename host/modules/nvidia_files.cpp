#include "host/modules/nvidia_files.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/algorithm/string/classification.hpp>
#include <boost/algorithm/string/split.hpp>
#include <cstdlib>
#include <optional>
#include <vector>

#include "host/support/child_process.hpp"
#include "host/support/errors.hpp"

namespace drmpc {
namespace {

namespace fs = std::filesystem;

using Folders = std::vector<std::string>;

Folders split_folders(const std::string& text, const char* separator) {
  Folders folders;
  boost::split(folders, text, boost::is_any_of(separator));
  std::erase(folders, "");
  return folders;
}

Folders folders_in_variable(const char* name) {
  const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): nothing sets any.
  return split_folders(value == nullptr ? "" : value, ":");
}

std::optional<fs::path> first_file(const Folders& folders,
                                   std::initializer_list<const char*> subfolders,
                                   const std::string& name) {
  for (const fs::path folder : folders) {
    for (const char* subfolder : subfolders) {
      std::error_code absent;
      if (fs::is_regular_file(folder / subfolder / name, absent)) return folder / subfolder / name;
    }
  }
  return {};
}

/// Where a toolkit may be: those that the user's environment names come first.
Folders toolkit_folders() {
  Folders folders;
  const auto add = [&](const std::string& folder) {
    if (std::ranges::count(folders, folder) == 0) folders.push_back(folder);
  };
  for (const char* variable : {"CUDA_HOME", "CUDA_PATH", "CONDA_PREFIX"})
    std::ranges::for_each(folders_in_variable(variable), add);
  if (const auto nvcc = first_file(folders_in_variable("PATH"), {""}, "nvcc"))
    add(fs::canonical(*nvcc).parent_path().parent_path());
  add("/usr/local/cuda");
  add("/opt/cuda");
  std::error_code absent;
  for (const fs::path& entry : fs::directory_iterator("/usr/local", absent)) {
    if (entry.filename().string().starts_with("cuda-")) add(entry);
  }
  return folders;
}

/// The folders of the package `nvidia`, as the python3 on the PATH finds them.
Folders wheel_folders() {
  constexpr double kSeconds = 20;
  // The first statement keeps the current folder out of the search.
  ChildProcess python({"python3", "-c",
                       "import sys; sys.path = [p for p in sys.path if p]; "
                       "import nvidia; print(*nvidia.__path__, sep='\\n')"});
  return python.wait_for(kSeconds) == 0 ? split_folders(python.output(), "\n") : Folders{};
}

}  // namespace

fs::path find_nvidia_library(const std::string& name) {
  const Folders toolkits = toolkit_folders();
  if (auto found = first_file(toolkits, {"lib64", "lib"}, name)) return *found;
  const Folders wheels = wheel_folders();
  // The wheels of CUDA 13 share a folder, and those of CUDA 12 have one each.
  if (auto found = first_file(
          wheels, {"cu13/lib", "cublas/lib", "cuda_nvrtc/lib", "cuda_runtime/lib"}, name))
    return *found;
  throw RunError(fmt::format(
      "{} is not on the loader's path, nor in a toolkit at {}, nor in NVIDIA's Python wheels ({}). "
      "Set CUDA_HOME to a toolkit, add the library's folder to LD_LIBRARY_PATH, or install the "
      "wheels, as with pip install 'drmpc[cuda]' or pip install nvidia-cublas nvidia-cuda-nvrtc",
      name, fmt::join(toolkits, " or "),
      wheels.empty() ? "no python3 on the PATH has them"
                     : fmt::format("at {}", fmt::join(wheels, " or "))));
}

fs::path find_nvidia_tool(const std::string& name) {
  if (auto found = first_file(folders_in_variable("PATH"), {""}, name)) return *found;
  const Folders toolkits = toolkit_folders();
  if (auto found = first_file(toolkits, {"bin"}, name)) return *found;
  throw RunError(fmt::format("{} is not on the PATH, nor in a toolkit at {}", name,
                             fmt::join(toolkits, " or ")));
}

}  // namespace drmpc
