// The program's commands. Each returns what it has for standard output, or throws.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/analysis/verdicts/verdicts.hpp"
#include "host/backend/choose_backend.hpp"
#include "host/qualify/qualify.hpp"
#include "host/rare/rare.hpp"
#include "host/results/study_output.hpp"
#include "host/study/calibrate.hpp"
#include "host/study/replay.hpp"

namespace drmpc {

struct Answer {
  std::string text;
  bool is_success = true;          ///< If not, the program still prints the text, but exits with 1.
  Ruling verdict = Ruling::kPass;  ///< Any other has an exit status of its own.
};

struct ScenarioArguments {
  std::string file;
  std::vector<std::string> overrides;
};

struct RunArguments {
  ScenarioArguments scenario;
  std::string output;
  BackendOptions hardware;
  std::optional<std::string> shard;
  Reuse reuse;
  bool quiet = false;
};

struct CheckArguments {
  ScenarioArguments scenario;
  bool is_for_controller = false;
};

struct SummaryArguments {
  std::string study;
  std::string format = "table";
  std::string table;  ///< Empty for the format's usual ones.
  std::optional<int> baseline;
};

struct MergeArguments {
  std::vector<std::string> parts;
  std::string output;
  bool force = false;
};

struct CalibrateArguments {
  ScenarioArguments scenario;
  Target target;
  BackendOptions hardware;
  std::string format = "table";
  bool quiet = false;
};

struct RareArguments {
  ScenarioArguments scenario;
  RareRequest request;
  std::string format = "table";
  bool quiet = false;
};

struct VerifyArguments {
  ScenarioArguments scenario;  ///< Its file may be a study.
  std::string requirements;
  std::optional<std::int64_t> max_sequences;
  bool is_rare = false;
  std::string output;
  BackendOptions hardware;
  Reuse reuse;
  std::string format = "table";
  bool quiet = false;
};

struct CompareArguments {
  std::string a;
  std::string b;
  std::vector<std::string> gates;
  std::string format = "table";
};

struct ReportArguments {
  std::string study;
  std::string output;
  std::string figures;  ///< Empty if they are not wanted.
  bool force = false;
};

struct ExampleArguments {
  std::string name;  ///< Empty to list them.
};

struct SchemaArguments {};

struct SelftestArguments {
  ScenarioArguments scenario;        ///< With no file, every example.
  std::vector<std::string> devices;  ///< Empty for every GPU.
  std::string probe;                 ///< Empty for all of them.
  bool bench = false;
  bool describe = false;
};

struct QualifyArguments {
  ScenarioArguments scenario;  ///< With no file, the examples.
  QualifyRequest request;      ///< Its scenario and program are filled in by the command.
};

struct BenchArguments {
  ScenarioArguments scenario;  ///< With no file, the headline examples.
  double seconds = 1;
  int threads = 0;
  std::vector<std::string> devices;  ///< Empty for every GPU.
  std::string format = "table";
};

Answer run_command(const RunArguments& arguments);
Answer check_command(const CheckArguments& arguments);
Answer summary_command(const SummaryArguments& arguments);
Answer merge_command(const MergeArguments& arguments);
Answer replay_command(const ReplayRequest& request);
Answer calibrate_command(const CalibrateArguments& arguments);
Answer rare_command(const RareArguments& arguments);
Answer verify_command(const VerifyArguments& arguments);
Answer compare_command(const CompareArguments& arguments);
/// The process becomes Python, which writes the report.
Answer report_command(const ReportArguments& arguments);
Answer example_command(const ExampleArguments& arguments);
Answer schema_command(const SchemaArguments& arguments);
Answer bench_command(const BenchArguments& arguments);
Answer selftest_command(const SelftestArguments& arguments);
Answer qualify_command(const QualifyArguments& arguments);

}  // namespace drmpc
