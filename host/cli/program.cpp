#include "host/cli/program.hpp"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <iostream>
#include <new>

#include "host/analysis/records.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/reference.hpp"
#include "host/results/format.hpp"
#include "host/support/errors.hpp"
#include "host/support/version.hpp"
#include "host/text/command_help.hpp"

namespace drmpc {
namespace {

enum ExitStatus : std::uint8_t {
  kDone = 0,
  kFailed = 1,
  kBadInput = 2,
  kUnmet = 3,
  kUndecided = 4
};

CLI::IsMember one_of(std::span<const std::string_view> words) {
  return CLI::IsMember(std::vector<std::string>(words.begin(), words.end()));
}

void add_options(CLI::App& command, ScenarioArguments& arguments) {
  command.add_option("scenario", arguments.file, "The scenario file (TOML)")->required();
  command
      .add_option("--set", arguments.overrides,
                  "Change a key, as in risk.radius=0.1, and drop any sweep of it. Repeatable")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
}

void add_optional_scenario(CLI::App& command, ScenarioArguments& arguments, const char* usual) {
  add_options(command, arguments);
  command.get_option("scenario")
      ->required(false)
      ->description(fmt::format("A scenario file (default: {})", usual));
}

void add_device_option(CLI::App& command, std::vector<std::string>& devices, const char* usual) {
  command
      .add_option("--device", devices,
                  fmt::format("The GPUs to use, as in 0,1 or all (default: {})", usual))
      ->delimiter(',')
      ->allow_extra_args(false);
}

void add_backend_options(CLI::App& command, BackendOptions& hardware, const char* usual = "auto") {
  command
      .add_option("--backend", hardware.backend, fmt::format("Where to run (default: {})", usual))
      ->check(one_of(kBackendNames));
  command
      .add_option("--simd", hardware.simd, "The CPU's instruction set (default: auto, the widest)")
      ->check(one_of(kSimdNames));
  add_device_option(command, hardware.devices, "0");
}

void add_threads_option(CLI::App& command, int& threads) {
  command.add_option("--threads", threads, "CPU threads (default: all cores)")
      ->check(CLI::Range(1, kMostThreads));
}

template <class Path>
void add_output_options(CLI::App& command, Path& output, bool& force) {
  command
      .add_option_function<std::string>(
          "-o,--output", [&](const std::string& name) { output = name; }, "The file to write")
      ->required();
  command.add_flag("--force", force, "Replace the output if it exists");
}

void add_format_option(CLI::App& command, std::string& format,
                       std::vector<std::string> formats = {"table", "csv", "json"}) {
  command.add_option("--format", format, "The form of the output (default: table)")
      ->check(CLI::IsMember(std::move(formats)));
}

void add_options(CLI::App& command, RunArguments& arguments) {
  add_options(command, arguments.scenario);
  add_output_options(command, arguments.output, arguments.reuse.force);
  command.add_flag("--resume", arguments.reuse.resume,
                   "Finish a run that was stopped, or extend a study to more sequences");
  command
      .add_option("--shard", arguments.shard,
                  "Run only part I of N, counted from 0; drmpc merge joins the parts")
      ->type_name("I/N");
  add_threads_option(command, arguments.hardware.threads);
  add_backend_options(command, arguments.hardware);
  command.add_flag("-q,--quiet", arguments.quiet, "Print only the results, and no progress");
}

void add_options(CLI::App& command, CheckArguments& arguments) {
  add_options(command, arguments.scenario);
  command.add_flag("--controller", arguments.is_for_controller,
                   "Check the scenario for a Controller, which needs no true distribution");
}

void add_options(CLI::App& command, SummaryArguments& arguments) {
  command.add_option("study", arguments.study, "The study file")->required();
  add_format_option(command, arguments.format, {"table", "csv", "json", "markdown", "latex"});
  command
      .add_option("--table", arguments.table,
                  "Print every column of this one table (default for CSV: cases)")
      ->check(one_of(kSummaryTables));
  command.add_option("--baseline", arguments.baseline,
                     "The case that the others are compared with (default: the first)");
}

void add_options(CLI::App& command, ReplayRequest& request) {
  command
      .add_option_function<std::string>(
          "study", [&](const std::string& name) { request.study = name; }, "The study file")
      ->required();
  command.add_option("--case", request.case_number, "The number of the case, from 0 (default: 0)");
  command.add_option("--sequence", request.sequence, "The number of the sequence, from 0")
      ->required();
  add_output_options(command, request.output, request.force);
  add_backend_options(command, request.hardware, "as the study did");
}

void add_options(CLI::App& command, MergeArguments& arguments) {
  command.add_option("parts", arguments.parts, "All the shards, in any order")->required();
  add_output_options(command, arguments.output, arguments.force);
}

void add_options(CLI::App& command, CalibrateArguments& arguments) {
  add_options(command, arguments.scenario);
  command.add_option(
      "--reliability", arguments.target.reliability,
      "Target: the true CVaR is within delta in at least this fraction of iterations");
  command.add_option("--collision-probability", arguments.target.collision_probability,
                     "Target: an iteration collides at a step with at most this probability");
  command.add_option(
      "--swept-collision-probability", arguments.target.swept_collision_probability,
      "Target: an iteration collides at or between steps with at most this probability");
  add_format_option(command, arguments.format);
  add_threads_option(command, arguments.hardware.threads);
  add_backend_options(command, arguments.hardware);
  command.add_flag("-q,--quiet", arguments.quiet, "Print only the results, and no progress");
}

void add_options(CLI::App& command, RareArguments& arguments) {
  RareRequest& request = arguments.request;
  add_options(command, arguments.scenario);
  command.add_option("--event", request.event, "The event whose probability is estimated")
      ->required();
  command.add_option(
      "--relative-error", request.relative_error,
      "Stop when the 95 % interval is within this fraction of the estimate (default: 0.1)");
  command.add_option("--max-sequences", request.max_sequences,
                     "The most sequences to run for each case, from 1000 (default: 1000000)");
  add_output_options(command, request.failures, request.force);
  command.get_option("--output")
      ->required(false)
      ->description("Write up to 20 failing sequences of each case to this study file");
  add_format_option(command, arguments.format);
  add_threads_option(command, request.hardware.threads);
  add_backend_options(command, request.hardware);
  command.add_flag("-q,--quiet", arguments.quiet, "Print only the results, and no progress");
}

void add_options(CLI::App& command, VerifyArguments& arguments) {
  add_options(command, arguments.scenario);
  command.get_option("scenario")->description("A scenario file to run, or a study file to judge");
  command
      .add_option("--requirements", arguments.requirements,
                  "Judge a study by the [[requirement]] tables of this file")
      ->type_name("FILE");
  command.add_option("--max-sequences", arguments.max_sequences,
                     "The most sequences to run for each case (default: 1000000)");
  command.add_flag("--rare", arguments.is_rare,
                   "Use the estimator of rare events where plain sampling cannot decide");
  add_output_options(command, arguments.output, arguments.reuse.force);
  command.get_option("--output")->required(false)->description("Keep the study in this file");
  command.add_flag("--resume", arguments.reuse.resume,
                   "Use the sequences that the output has already");
  add_format_option(command, arguments.format, {"table", "csv", "json", "junit"});
  add_threads_option(command, arguments.hardware.threads);
  add_backend_options(command, arguments.hardware);
  command.add_flag("-q,--quiet", arguments.quiet, "Print only the results, and no progress");
}

void add_options(CLI::App& command, CompareArguments& arguments) {
  command.add_option("a", arguments.a, "The earlier study")->required();
  command.add_option("b", arguments.b, "The later study")->required();
  command
      .add_option("--fail-if-worse", arguments.gates,
                  "Give a verdict on this figure or metric. Repeatable")
      ->type_name("FIGURE")
      ->allow_extra_args(false);
  add_format_option(command, arguments.format);
}

void add_options(CLI::App& command, ReportArguments& arguments) {
  command.add_option("study", arguments.study, "The study file")->required();
  add_output_options(command, arguments.output, arguments.force);
  command.add_option("--figures", arguments.figures, "Also save each figure here, as PDF and PNG")
      ->type_name("DIR");
}

void add_options(CLI::App& command, ExampleArguments& arguments) {
  command.add_option("name", arguments.name, "The example to print; leave it out to list them");
}

void add_options(CLI::App& /*command*/, SchemaArguments& /*arguments*/) {}

void add_options(CLI::App& command, SelftestArguments& arguments) {
  add_optional_scenario(command, arguments.scenario, "every example");
  command.add_flag("--bench", arguments.bench, "If the back ends agree, time them too");
  command.add_option("--probe", arguments.probe, "Run only the probe of this name");
  command.add_flag("--describe", arguments.describe, "Only list the hardware");
  add_device_option(command, arguments.devices, "all");
}

void add_options(CLI::App& command, QualifyArguments& arguments) {
  QualifyRequest& request = arguments.request;
  add_optional_scenario(command, arguments.scenario, "the examples");
  command.add_option("-o,--output", request.folder, "The folder for the report")
      ->type_name("DIR")
      ->required();
  command.add_flag("--force", request.force, "Replace results that are already in the folder");
  command
      .add_option("--step", request.steps,
                  "Run only these steps, and add them to the folder's report (default: all)")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->check(one_of(kStepNames));
  command.add_option("--device", request.device, "The number of the GPU (default: 0)")
      ->check(CLI::Range(0, 1023));
  add_threads_option(command, request.threads);
  command
      .add_option("--time-limit", request.time_limit,
                  "The time limit of each step; a GPU much slower than an H100 needs more")
      ->type_name("SECONDS");
  command
      .add_option("--sequences", request.sequences,
                  "The sequences of each case in the agreement step (default: 5000)")
      ->check(CLI::Range(2, 1'000'000));
}

void add_options(CLI::App& command, BenchArguments& arguments) {
  add_optional_scenario(command, arguments.scenario, "three examples");
  command.add_option("--seconds", arguments.seconds,
                     "The least time for each measurement (default: 1)");
  add_threads_option(command, arguments.threads);
  add_device_option(command, arguments.devices, "all");
  add_format_option(command, arguments.format);
}

int parse_and_run(int argc, const char* const* argv) {
  CLI::App app(help::kProgram.purpose, help::kProgram.name);
  app.set_version_flag("--version", fmt::format("drmpc {} (commit {}, study format {})", kVersion,
                                                kCommit, kFormatVersion));
  app.require_subcommand(0, 1);
  app.footer(help::kProgram.details);
  Answer answer;
  const auto add = [&]<class Arguments>(const help::Command& text,
                                        Answer (*command)(const Arguments&)) {
    const auto arguments = std::make_shared<Arguments>();
    CLI::App& parser = *app.add_subcommand(text.name, text.purpose)->footer(text.details);
    add_options(parser, *arguments);
    parser.callback([=, &answer] { answer = command(*arguments); });
  };
  add(help::kRun, run_command);
  add(help::kCheck, check_command);
  add(help::kSummary, summary_command);
  add(help::kVerify, verify_command);
  add(help::kCompare, compare_command);
  add(help::kReplay, replay_command);
  add(help::kMerge, merge_command);
  add(help::kCalibrate, calibrate_command);
  add(help::kRare, rare_command);
  add(help::kReport, report_command);
  add(help::kExample, example_command);
  add(help::kSchema, schema_command);
  add(help::kBench, bench_command);
  add(help::kSelftest, selftest_command);
  add(help::kQualify, qualify_command);
  // An empty group hides a command from --help. Only `make docs` needs this one.
  app.add_subcommand("reference")->group("")->callback([&] { answer = {reference_json(app)}; });

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? kDone : kBadInput;
  }
  if (app.get_subcommands().empty()) {
    std::cerr << app.help();
    return kBadInput;
  }
  if (!(std::cout << answer.text << std::flush)) throw RunError("cannot write to standard output");
  if (answer.verdict != Ruling::kPass) return answer.verdict == Ruling::kFail ? kUnmet : kUndecided;
  return answer.is_success ? kDone : kFailed;
}

int complain(const char* message, ExitStatus status) {
  std::cerr << fmt::format("drmpc: {}\n", message);
  return status;
}

}  // namespace

int run_program(int argc, const char* const* argv) {
  try {
    return parse_and_run(argc, argv);
  } catch (const InputError& error) {
    return complain(error.what(), kBadInput);
  } catch (const std::bad_alloc&) {
    return complain("out of memory; use fewer threads, or a smaller problem", kFailed);
  } catch (const std::exception& error) {
    return complain(error.what(), kFailed);
  }
}

}  // namespace drmpc
