#include "host/qualify/step_runner.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>

#include "host/document/examples.hpp"
#include "host/modules/nvidia_files.hpp"

namespace drmpc {

Words Subject::words() const {
  Words all;
  if (!file.empty()) all.push_back(std::filesystem::absolute(file));
  for (const std::string& setting : overrides) all.push_back("--set=" + setting);
  return all;
}

void StepRunner::check(const std::string& name, const std::function<std::string()>& body) const {
  Check result{name, Verdict::kFailed, ""};
  try {
    if (seconds_used() >= time_limit)
      throw CannotRun(fmt::format("the step's {} s were used up; raise --time-limit", time_limit));
    result = {name, Verdict::kPassed, body()};
  } catch (const CannotRun& reason) {
    result = {name, Verdict::kSkipped, reason.what()};
  } catch (const RunError& error) {
    result.detail = error.what();
    if (seconds_used() >= time_limit)
      result.detail += fmt::format(" (the step's {} s ran out during this check)", time_limit);
  } catch (const InputError& error) {
    result.detail = error.what();
  }
  record_(result);
}

double StepRunner::command_limit() const {
  return std::min(time_limit / 3, time_limit - seconds_used());
}

Ended StepRunner::drmpc(const Words& arguments) const {
  Ended ended = children.run(children.drmpc(arguments), command_limit());
  if (ended.status != 0) throw RunError(ended.failure());
  return ended;
}

Subject StepRunner::subject(const std::string& example) const {
  if (!request.file.empty()) return {request.file, request.file, request.overrides};
  const std::string file = children.scratch_file(example + ".toml");
  std::ofstream(file) << example_text(example);
  return {example, file, request.overrides};
}

std::vector<Subject> StepRunner::kernel_subjects() const {
  if (!request.file.empty()) return {subject()};
  return {subject().with({"risk.radius=0.05"}), subject("unicycle")};
}

Words StepRunner::run_on_gpu(const Subject& subject, const std::string& output) const {
  return Words{"run"} + subject.words() + threads_flag() +
         Words{"-o", children.scratch_file(output), device_flag()};
}

std::string StepRunner::tool(const std::string& name) {
  try {
    return find_nvidia_tool(name);
  } catch (const RunError& error) {
    throw CannotRun(error.what());
  }
}

double StepRunner::seconds_used() const {
  return std::chrono::duration<double>(Clock::now() - began_).count();
}

}  // namespace drmpc
