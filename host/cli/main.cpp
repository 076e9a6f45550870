// The command line: arguments in, and an exit status out.
#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <cstdio>
#include <iostream>
#include <new>

#include "host/cli/commands.hpp"
#include "host/cli/summary_text.hpp"
#include "host/errors.hpp"
#include "host/results/format.hpp"
#include "host/version.hpp"

namespace drmpc {
namespace {

enum ExitStatus : std::uint8_t { kDone = 0, kFailed = 1, kBadInput = 2 };

void add_scenario_arguments(CLI::App& command, ScenarioArguments& arguments) {
  command.add_option("scenario", arguments.file, "The scenario file (TOML)")->required();
  command
      .add_option("--set", arguments.overrides,
                  "Change a key, as in risk.radius=0.1; it replaces a sweep of that key")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
}

void add_device_option(CLI::App& command, std::vector<std::string>& devices, const char* usual) {
  command
      .add_option("--device", devices, fmt::format("GPUs, as in 0,1 or all (default: {})", usual))
      ->delimiter(',')
      ->allow_extra_args(false);
}

void add_run_arguments(CLI::App& command, RunArguments& arguments) {
  add_scenario_arguments(command, arguments.scenario);
  command.add_option("-o,--output", arguments.output, "The study file to write (HDF5)")->required();
  command.add_option("--threads", arguments.hardware.threads, "CPU threads (default: all cores)")
      ->check(CLI::Range(1, 4096));
  command.add_option("--backend", arguments.hardware.backend, "Where to run (default: auto)")
      ->check(CLI::IsMember({"auto", "cpu", "cuda"}));
  command
      .add_option("--simd", arguments.hardware.simd,
                  "The CPU's instruction set (default: auto, the widest)")
      ->check(CLI::IsMember({"auto", "avx512", "avx2", "portable"}));
  add_device_option(command, arguments.hardware.devices, "0");
  command.add_flag("--force", arguments.force, "Replace the output if it exists");
  command.add_flag("-q,--quiet", arguments.quiet, "Print the summary alone, with no progress");
}

int run_program(int argc, char** argv) {
  CLI::App app("Monte Carlo safety studies of learning, risk-constrained MPC.", "drmpc");
  app.set_version_flag("--version", fmt::format("drmpc {} (commit {}, study format {})", kVersion,
                                                kCommit, kFormatVersion));
  app.require_subcommand(0, 1);
  app.footer(
      "To begin:\n  drmpc example two_robots > robots.toml\n  drmpc run robots.toml -o robots.h5"
      "\n\nExit status: 0 done, 1 failed while running, 2 bad input.");
  std::string output;

  RunArguments run;
  add_run_arguments(*app.add_subcommand("run", "Run a study and print its summary")->callback([&] {
    output = run_command(run);
  }),
                    run);

  ScenarioArguments check;
  add_scenario_arguments(
      *app.add_subcommand("check", "Validate a scenario and list its assumptions")->callback([&] {
        output = check_command(check);
      }),
      check);

  std::string study;
  std::string format = "table";
  CLI::App* summary =
      app.add_subcommand("summary", "Print a study's results with confidence intervals");
  summary->add_option("study", study, "The study file")->required();
  summary->add_option("--format", format, "The form of the output (default: table)")
      ->check(CLI::IsMember({"table", "csv", "json"}));
  summary->callback([&] { output = summary_text(summarise(study), format); });

  std::string name;
  app.add_subcommand("example", "List the examples, or print one to start from")
      ->callback([&] { output = example_command(name); })
      ->add_option("name", name, "The example to print");

  std::vector<std::string> devices;
  ExitStatus status = kDone;
  CLI::App* selftest =
      app.add_subcommand("selftest", "Check this machine's back ends against each other");
  add_device_option(*selftest, devices, "all");
  selftest->callback([&] {
    const SelftestResult result = selftest_command(devices);
    output = result.report;
    status = result.passed ? kDone : kFailed;
  });

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? kDone : kBadInput;
  }
  if (app.get_subcommands().empty()) {
    std::cerr << app.help();
    return kBadInput;
  }
  if (!(std::cout << output << std::flush)) throw RunError("cannot write to standard output");
  return status;
}

int report(const char* message, ExitStatus status) {
  std::cerr << "drmpc: " << message << '\n';
  return status;
}

}  // namespace
}  // namespace drmpc

int main(int argc, char** argv) {
  try {
    return drmpc::run_program(argc, argv);
  } catch (const drmpc::InputError& error) {
    return drmpc::report(error.what(), drmpc::kBadInput);
  } catch (const std::bad_alloc&) {
    return drmpc::report("out of memory; use fewer threads, or a smaller problem", drmpc::kFailed);
  } catch (const std::exception& error) {
    return drmpc::report(error.what(), drmpc::kFailed);
  }
}
