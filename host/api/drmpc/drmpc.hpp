// The C++ library: load a scenario, run its study, read the results; or drive a Controller. It
// needs C++17.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "drmpc/controller.hpp"
#include "drmpc/errors.hpp"

namespace drmpc {

DRMPC_PUBLIC std::string version();

/// Each member is the flag of `drmpc run` that has its name.
struct RunOptions {
  int threads = 0;  ///< 0 for all cores.
  std::string backend = "auto";
  std::string shard;  ///< "I/N", or empty for the whole study.
  bool resume = false;
  bool force = false;
};

/// A study file. Cases are counted from the file's first.
class DRMPC_PUBLIC Results {
 public:
  using Row = std::map<std::string, std::variant<std::int64_t, double, std::string>>;

  explicit Results(const std::filesystem::path& file);

  int cases() const;
  int sequences() const;
  int iterations() const;

  /// [sequence][iteration] of a variable such as "cost" or "collided", for the sequences that were
  /// finished; or [sequence][iteration][agent], of one such as "agent_cost".
  std::vector<double> values(const std::string& variable, int case_index) const;

  /// A table of `drmpc summary`: "cases", "iterations", "differences", "worst" or "agents".
  std::vector<Row> summary(const std::string& table = "cases") const;

  /// Why its figures may mislead, as `drmpc run` says.
  std::vector<std::string> warnings() const;

 private:
  struct File;
  std::shared_ptr<const File> file_;
};

/// A scenario that has been checked, with all its cases.
class DRMPC_PUBLIC Study {
 public:
  /// Each override is "KEY=VALUE", as for `--set`.
  static Study load(const std::filesystem::path& scenario,
                    const std::vector<std::string>& overrides = {});
  /// The paths of CSV files start at the working folder.
  static Study parse(const std::string& toml, const std::vector<std::string>& overrides = {});

  Results run(const std::filesystem::path& output, const RunOptions& options = {}) const;

 private:
  struct Contents;
  explicit Study(std::shared_ptr<const Contents> contents);

  std::shared_ptr<const Contents> contents_;
};

}  // namespace drmpc
