// The C++ library: load a scenario, run its study and read the results, or drive a Controller. It
// needs C++17. It never prints or exits: it throws InputError for bad input, and RunError for a
// failure while running.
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

/// The library's version, as "MAJOR.MINOR.PATCH".
DRMPC_PUBLIC std::string version();

/// Options for `Study::run`. Each has the meaning of the `drmpc run` flag of the same name.
struct RunOptions {
  int threads = 0;               ///< The number of CPU threads; 0 for all cores.
  std::string backend = "auto";  ///< "auto", "cpu" or "cuda".
  std::string shard;             ///< "I/N" to run shard I of N, from 0; empty for the whole study.
  bool resume = false;           ///< Finishes or extends the study that the output already holds.
  bool force = false;            ///< Replaces an existing output, and any unfinished run of it.
};

/// Reads a study file. Case indices count from 0, which is the file's first case.
class DRMPC_PUBLIC Results {
 public:
  /// One row of a summary table: its values by column name.
  using Row = std::map<std::string, std::variant<std::int64_t, double, std::string>>;

  /// Opens a study file. Throws InputError if it is missing, damaged or not a study.
  explicit Results(const std::filesystem::path& file);

  /// The number of cases in the file.
  int cases() const;
  /// The number of sequences of each case. An unfinished study has results for fewer.
  int sequences() const;
  /// The number of iterations of each sequence.
  int iterations() const;

  /// The values of one variable in one case, for the sequences that were finished. A variable such
  /// as "cost" or "collided" is laid out as [sequence][iteration], and a fleet's variable such as
  /// "agent_cost" as [sequence][iteration][agent]. Throws InputError for an unknown variable or
  /// case.
  std::vector<double> values(const std::string& variable, int case_index) const;

  /// The rows of one table of `drmpc summary`: "cases", "iterations", "differences", "worst",
  /// "agents" or "metrics".
  std::vector<Row> summary(const std::string& table = "cases") const;

  /// The warnings that `drmpc run` prints, which say why the study's figures may mislead.
  std::vector<std::string> warnings() const;

 private:
  struct File;
  std::shared_ptr<const File> file_;
};

/// A scenario that has been read and checked, with all the cases of its sweep.
class DRMPC_PUBLIC Study {
 public:
  /// Reads a scenario file, and finds the initial trajectories that it does not give. Each of
  /// `overrides` is "KEY=VALUE", as for `--set`. Throws InputError if the scenario is not valid.
  static Study load(const std::filesystem::path& scenario,
                    const std::vector<std::string>& overrides = {});
  /// Like `load`, but reads the scenario from TOML text. Relative paths of CSV files start at the
  /// working folder.
  static Study parse(const std::string& toml, const std::vector<std::string>& overrides = {});

  /// Runs the study, writes it to the HDF5 file `output`, and opens that file. If the run fails it
  /// throws RunError, and `RunOptions::resume` can continue from the sequences that were finished.
  Results run(const std::filesystem::path& output, const RunOptions& options = {}) const;

 private:
  struct Contents;
  explicit Study(std::shared_ptr<const Contents> contents);

  std::shared_ptr<const Contents> contents_;
};

}  // namespace drmpc
