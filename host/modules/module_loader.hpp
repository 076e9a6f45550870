// CUDA and MPI are in modules of their own, which are loaded only when they are used.
#pragma once

#include <filesystem>
#include <string_view>

namespace drmpc {

/// The program, or the library that this code is linked into.
std::filesystem::path own_file();

/// Loads a shared library, which is never unloaded. Throws RunError.
void* load_library(const std::filesystem::path& path);

/// Loads `lib<name>.so`, and returns what its function `<name>_module` gives: a table that begins
/// with a `ModuleBuild`. Throws RunError. If the file is missing, the message says to build drmpc
/// with `with`.
const void* load_module(std::string_view name, std::string_view with);

}  // namespace drmpc
