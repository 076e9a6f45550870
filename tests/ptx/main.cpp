// `make ptx`: runs one sequence of each case through the PTX of NVRTC and nvcc, compares the
// results with the CPU's, and prints what a plan takes. machine.hpp has the interpreter's rules.
//
// The stand-in for cuBLAS sums in the CPU's order, so the bits must be the same, unless NVIDIA's
// log, exp or a similar function was called.
//
// The figures are counts for a whole warp, and not times. They cover all kernels and all
// iterations, of which the first are the most expensive. They leave out moves, which ptxas folds
// away, and cannot see its spills. A sector is 32 bytes.
//
// To list the busiest lines for a scenario, or to use another toolkit's nvcc:
//
//   make ptx PTX_ARGS='mine.toml --set study.iterations=3 --profile 20'
//   make ptx PTX_ARGS=--kernels=built-in PTX_NVCC=/path/to/nvcc
#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <cstdlib>

#include "host/backend/comparison.hpp"
#include "host/backend/cpu_backend.hpp"
#include "host/backend/cuda_module.hpp"
#include "host/cases/cases.hpp"
#include "host/document/examples.hpp"
#include "host/results/packing.hpp"
#include "tests/emulator/real_code.hpp"

namespace drmpc {
namespace {

template <class Visit>
void for_instructions(Visit visit) {
  for (const ptx::Module& module : emulator::real_code()) {
    for (const ptx::Function& function : module.functions) {
      for (const ptx::Instruction& one : function.code) visit(module, one);
    }
  }
}

/// The source line that an instruction is counted for. Code from kernels/core, the warp team and
/// libraries counts for the line where it was inlined.
std::string line_of(const ptx::Module& module, const ptx::Instruction& one) {
  std::string line = module.name + ":0";
  for (int at = one.place; at >= 0; at = module.places[at].inlined_at) {
    const std::filesystem::path file = module.files[module.places[at].file];
    line = fmt::format("{}:{}", file.filename().string(), module.places[at].line);
    const std::filesystem::path folder = file.parent_path();
    if (folder.parent_path().filename() == "kernels" && folder.filename() != "core" &&
        file.stem() != "warp_team")
      break;
  }
  return line;
}

void print_profile(const char* title, std::int64_t ptx::Counts::* member, std::size_t most,
                   double plans) {
  std::map<std::string, std::int64_t> counts;
  for_instructions([&](const ptx::Module& module, const ptx::Instruction& one) {
    if (one.counts.*member > 0) counts[line_of(module, one)] += one.counts.*member;
  });
  std::vector<std::pair<std::string, std::int64_t>> sorted(counts.begin(), counts.end());
  std::ranges::sort(sorted, std::greater(), [](const auto& line) { return line.second; });
  sorted.resize(std::min(most, sorted.size()));
  fmt::print("  {}\n", title);
  for (const auto& [line, count] : sorted)
    fmt::print("{:>10.0f}  {}\n", static_cast<double>(count) / plans, line);
}

struct Tally {
  double plans = 0;
  bool has_same_bits = true;
  Comparison worst;
};

Tally run_both(const Cases& cases) {
  const auto& cuda = *static_cast<const CudaModule*>(drmpc_cuda_module());
  const std::unique_ptr<Backend> device = cuda.make_backend({0});
  device->notify = [](const std::string& line, bool is_important) {
    if (is_important) throw std::runtime_error(line);
  };
  // A compiled kernel is first tried against the built-in ones, which must not be counted.
  for (const Case& one : cases.list) device->prepare(one.scenario);
  for_instructions([](const ptx::Module&, const ptx::Instruction& one) { one.counts = {}; });
  Tally tally;
  for (const Case& one : cases.list) {
    const Batch cpu = run_whole(*make_cpu_backend(1), one.scenario);
    const Batch gpu = run_whole(*device, one.scenario);
    for (const Outcome& outcome : gpu.outcomes) tally.plans += outcome.steps;
    tally.has_same_bits = tally.has_same_bits && pack(cpu) == pack(gpu);
    const Comparison found = compare(one.scenario, cpu, gpu);
    tally.worst.switched += found.switched;
    tally.worst.largest_difference =
        std::max(tally.worst.largest_difference, found.largest_difference);
    if (!found.fault.empty()) tally.worst.fault = found.fault;
  }
  return tally;
}

constexpr auto kRow = "{:<20}{:>7}{:>14}{:>10}{:>10}{:>10}{:>8}{:>15}  {}\n";

/// Returns whether they agree.
bool print_row(const std::string& name, const Tally& tally) {
  const auto each = [&](std::int64_t ptx::Counts::* member) {
    std::int64_t sum = 0;
    for_instructions(
        [&](const ptx::Module&, const ptx::Instruction& one) { sum += one.counts.*member; });
    return std::llround(static_cast<double>(sum) / std::max(tally.plans, 1.0));
  };
  std::string verdict = tally.has_same_bits
                            ? "the same bits"
                            : fmt::format("within {:.0e}", tally.worst.largest_difference);
  // Only NVIDIA's log, exp and the like may round differently from the CPU's.
  bool may_round = false;
  for_instructions([&](const ptx::Module&, const ptx::Instruction& one) {
    may_round = may_round || (one.is_rough && one.counts.instructions > 0);
  });
  if (!tally.has_same_bits && !may_round) verdict = "DIFFERENT bits, " + verdict;
  if (tally.worst.switched > 0)
    verdict = fmt::format("DIFFERENT: {} sequences switched plans", tally.worst.switched);
  if (!tally.worst.fault.empty()) verdict = "DIFFERENT: " + tally.worst.fault;
  using ptx::Counts;
  fmt::print(kRow, name, tally.plans, each(&Counts::instructions), each(&Counts::fp64),
             each(&Counts::global_accesses), each(&Counts::global_sectors),
             each(&Counts::shared_accesses), each(&Counts::local_sectors), verdict);
  static_cast<void>(std::fflush(stdout));
  return !verdict.starts_with("DIFFERENT");
}

int run_program(int count, char** words) {
  CLI::App program("Runs studies through nvcc's PTX, and compares them with the CPU's.");
  std::vector<std::string> names;
  std::vector<std::string> given;
  std::string folder = DRMPC_PTX;
  std::string kernels = "compiled";
  std::size_t lines = 0;
  program.add_option("scenarios", names, "Files or examples; by default, every example");
  program.add_option("--set", given, "KEY=VALUE, as for drmpc run")->allow_extra_args(false);
  program.add_option("--ptx", folder, "The folder of the PTX");
  program.add_option("--kernels", kernels, "compiled for each scenario by NVRTC, or built-in");
  program.add_option("--profile", lines, "Also lists this many of the busiest lines");
  CLI11_PARSE(program, count, words);
  // NOLINTNEXTLINE(concurrency-mt-unsafe): there is no other thread yet.
  ::setenv("DRMPC_EMULATOR_PTX", folder.c_str(), 1);
  ::setenv("DRMPC_GPU_KERNELS", kernels.c_str(), 1);  // NOLINT(concurrency-mt-unsafe)
  if (emulator::real_code().empty()) throw std::runtime_error("there is no PTX in " + folder);
  given.insert(given.begin(), "study.sequences=1");
  const bool is_survey = names.empty();
  if (is_survey) {
    for (const Example& example : examples()) names.emplace_back(example.name);
  }

  fmt::print(kRow, "For each plan", "plans", "instructions", "FP64", "global", "sectors", "shared",
             "local sectors", "against the CPU");
  bool agree = true;
  for (const std::string& name : names) {
    Cases cases =
        is_example(name) ? parse_cases(example_text(name), name, given) : load_cases(name, given);
    for (Case& one : cases.list) {  // Shaped robots take fifty times the instructions.
      if (is_survey && one.scenario.geometry.has_bodies()) one.scenario.study.iterations = 1;
    }
    const Tally tally = run_both(cases);
    agree = print_row(std::filesystem::path(name).stem(), tally) && agree;
    if (lines > 0) {
      print_profile("Instructions", &ptx::Counts::instructions, lines, tally.plans);
      print_profile("Local sectors", &ptx::Counts::local_sectors, lines, tally.plans);
    }
  }
  return agree ? 0 : 1;
}

}  // namespace
}  // namespace drmpc

int main(int count, char** words) try {
  return drmpc::run_program(count, words);
} catch (const std::exception& error) {
  static_cast<void>(std::fprintf(stderr, "%s\n", error.what()));
  return 2;
}
