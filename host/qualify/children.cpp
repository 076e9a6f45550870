#include "host/qualify/children.hpp"

#include <fmt/chrono.h>
#include <fmt/format.h>

#include <algorithm>
#include <boost/algorithm/string/trim.hpp>
#include <chrono>
#include <cstdlib>
#include <ctime>
#include <fstream>
#include <sstream>

#include "host/analysis/records.hpp"
#include "host/support/child_process.hpp"
#include "host/support/errors.hpp"

namespace drmpc {

std::string time_now() { return fmt::format("{:%F %T} UTC", fmt::gmtime(std::time(nullptr))); }

std::vector<std::string> Ended::lines_with(std::string_view text) const {
  std::vector<std::string> found;
  std::istringstream lines(output + '\n' + errors);
  for (std::string line; std::getline(lines, line);) {
    boost::trim(line);
    if (!line.empty() && line.find(text) != std::string::npos) found.push_back(line);
  }
  return found;
}

std::string Ended::failure() const {
  if (!status) {
    return fmt::format(
        "it had not ended after {:.0f} s. A kernel may hang; if this GPU is just slow, raise "
        "--time-limit",
        seconds);
  }
  const std::string prefix = "drmpc: ";
  for (const std::string& line : lines_with(prefix)) {
    if (line.starts_with(prefix)) return line.substr(prefix.size());
  }
  const std::vector<std::string> lines = lines_with("");
  return fmt::format("it ended with status {}{}", *status,
                     lines.empty() ? "" : ": " + lines.back());
}

Children::Children(Words program, const std::filesystem::path& folder,
                   const std::atomic<bool>& stop)
    : program_(std::move(program)), log_(folder / "commands.log"), stop_(stop) {}

Ended Children::run(const Words& command, double seconds,
                    const std::function<bool()>& must_kill) const {
  using Clock = std::chrono::steady_clock;
  std::ofstream log(log_, std::ios::app);
  log << time_now() << "\n$";
  for (const std::string& word : command) log << ' ' << shell_word(word);
  log << '\n' << std::flush;

  const Clock::time_point began = Clock::now();
  ChildProcess child(command);
  Ended ended;
  do {
    ended.status = child.wait_for(0.01);
    ended.seconds = std::chrono::duration<double>(Clock::now() - began).count();
  } while (!ended.status && ended.seconds < seconds && !stop_ && !must_kill());
  child.kill();
  ended.output = child.output();
  ended.errors = child.errors();
  log << ended.output << ended.errors
      << fmt::format("[{} after {:.1f} s]\n\n",
                     ended.status ? fmt::format("status {}", *ended.status) : "killed",
                     ended.seconds);
  if (stop_) throw Interrupted();
  return ended;
}

}  // namespace drmpc
