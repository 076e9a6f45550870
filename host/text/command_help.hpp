// What `drmpc COMMAND --help` says of each command, besides its options. The manual's reference
// has the same text.
#pragma once

namespace drmpc::help {

struct Command {
  const char* name;
  const char* purpose;
  const char* details = "";  ///< It is printed as it stands, so it has its own line breaks.
};

inline constexpr Command kProgram{
    "drmpc", "Monte Carlo safety studies of learning, risk-constrained MPC.", R"(To begin:
  drmpc example two_robots > robots.toml
  drmpc run robots.toml -o robots.h5

Results go to standard output, and progress and errors to standard error.
Exit status: 0 done, 1 failed while running, 2 bad input (found before any work).
verify and compare also exit with 3 if a verdict is a fail, or else 4 if one is undecided.)"};

inline constexpr Command kRun{
    "run", "Run a study, write its file, and print the main results",
    R"(The value of --set is TOML or a bare word, and list entries count from 0:
  --set risk.ambiguity=wasserstein --set 'obstacle[0].size=[1.8, 1.6]'
  --set 'sweep.risk.radius=[0.01, 0.02]'

--backend auto uses GPU 0 if it agrees with the CPU and is faster. A study that takes the CPU
under 10 s stays there, and so does one with a --simd other than auto.

--resume starts afresh if there is nothing to resume, and does nothing if the study is done.
It refuses another scenario, version, back end or kind of GPU. Comments, study.sequences, the
threads and the MPI ranks may change. --force without --resume discards an unfinished run.)"};

inline constexpr Command kCheck{
    "check", "Validate a scenario, and list the method's assumptions",
    R"(It also says what drmpc found or assumed, and how much memory and disk the study needs.
Only an assumption that "fails" needs action. Most good problems have some that are "not met",
which bear on convergence and not on safety.)"};

inline constexpr Command kSummary{
    "summary", "Print a study's results with confidence intervals",
    R"(Each estimate has a 95 % interval, in columns that end in _low and _high. JSON has a list for
each table, and any warnings. An unknown figure is an empty cell in CSV, and null in JSON.
CSV text that begins with =, +, - or @ gets a ' in front, so that a spreadsheet does not run it.
Markdown and LaTeX print the cases side by side, with their paired changes from the baseline,
unless --table names another table. Any warnings follow as paragraphs.)"};

inline constexpr Command kVerify{
    "verify", "Give a verdict on each requirement: pass, fail or undecided",
    R"(A study is judged as it stands. A scenario is run until every verdict is decided, by bounds
that allow for stopping early, and its study.sequences is ignored. It starts with a few
sequences, so it uses a GPU only with --backend cuda.

Each case and requirement has a row with verdict, estimate, low, high, sequences,
more_sequences, confidence, statement and note. low and high are each one-sided.
more_sequences is a forecast for an undecided verdict. JUnit shows that verdict as an error.

With --rare, a requirement that plain sampling could not decide within 200,000 sequences goes
to the estimator of drmpc rare, which may run --max-sequences more. Its bounds are approximate.)"};

inline constexpr Command kCompare{
    "compare", "Print how the figures and metrics of two studies differ",
    R"(Each case and figure has a row with a, b, difference, low, high, pairs and verdict. The
difference is B minus A, with a 95 % interval. If the seeds are the same, it is taken sequence
by sequence. Cases are matched by their names and swept values, or else in order. If A has one
case, every case of B is compared with that.

--fail-if-worse fails if the whole interval is above 0, and passes if none of it is. For
reliability, always_reliable and law_in_set, a fall is worse. To allow a margin, or to say that
a fall is worse, give the change that fails: 'mean_cost>2' or 'least_gap<-0.01'.)"};

inline constexpr Command kReplay{
    "replay", "Run one sequence of a study again, and write its trajectories",
    R"(The scenario comes from the study file. The output is a study of one case and one sequence.
Every value is compared with the study's, bit for bit. If one differs, the file is still
written, the first difference is named, and the exit status is 1.)"};

inline constexpr Command kMerge{
    "merge", "Join the shards of a study into one file",
    R"(It refuses shards that are missing, repeated, cut down, or from another scenario, version or
back end. To extend a sharded study to more sequences, merge it first.)"};

inline constexpr Command kCalibrate{
    "calibrate", "Find the smallest radius of the ambiguity set that meets a target",
    R"(Give one target or several. Each is a mean over the iterations, and a radius meets it only if
the whole 95 % interval does. The search runs about ten studies, and finds the radius to 2 %.
That radius is then confirmed on four times as many sequences, with a new seed.

The result has the radius, the confirming study's seed, sequences and figures, and the price:
the rise in the last iteration's cost over radius 0. JSON also lists every trial, with its
stage and whether it meets the target. If no radius meets the target, or there are too few
sequences to show it, the exit status is 1.

risk.confidence and a sweep of the radius are ignored. Each case of any other sweep gets its
own radius.)"};

inline constexpr Command kRare{
    "rare", "Estimate a probability that is too small for a plain study",
    R"(It estimates the probability that the event occurs in at least one iteration of a sequence.
study.sequences is ignored. The event is a comparison, such as "tilt >= 1.2", or one of these:
  over-limit       the true CVaR is over risk.delta
  collision        a collision at a step
  swept-collision  a collision at a step or between two steps
  limit-broken     the plant breaks a limit
A comparison reads the same names as a requirement, and counts as occurring where it is NaN.
A draw of [vary] that cannot be set up has every event.

Each case has a row with probability, low, high, sequences, reached, note, regions,
cross_check and cross_check_sequences. reached is 1 if the relative error was met and the
cross-check agrees. Otherwise the note says why, and the exit status is 1. If no cross-check
agrees, or no sequence failed, high is the bound that plain sampling gives.)"};

inline constexpr Command kReport{
    "report", "Write a study's findings and figures as one HTML page",
    R"(The page works offline. It plays back the worst kept sequence of up to 48 cases, seen from
above, and ends with the seed, the version, the back end and the scenarios.

The Python package draws it. A program that was built with CMake looks for that package in the
Python that DRMPC_PYTHON names, or else in venv beside the program, python3 and python.)"};

inline constexpr Command kExample{"example",
                                  "List the example scenarios, or print one to start from"};

inline constexpr Command kSchema{
    "schema", "Print a JSON Schema of scenarios, for editors",
    R"(An editor that knows TOML schemas can then complete and explain the keys:
  drmpc schema > drmpc.json
Begin the scenario with the line "#:schema drmpc.json".)"};

inline constexpr Command kBench{
    "bench", "Time one core, all cores and each GPU of this machine",
    R"(It writes no study file. A row has study, backend, hardware, threads, sequences, seconds,
sequences_per_second, plans_per_second, and the speedup over one core.)"};

inline constexpr Command kSelftest{
    "selftest", "Check that this machine's back ends make the same plans",
    R"(It runs small studies, called probes, on each back end, and compares their plans with the CPU's.
Plans must agree to 1e-6. Rounding may tip a search towards another plan within 1 % of the cost,
and that sequence is then compared no further. A GPU has its own log, atan2 and powers, so a
healthy one could fail a probe with formulas. The exit status is 1 if a probe fails.)"};

inline constexpr Command kQualify{"qualify", "Check, time and profile a GPU, and write one report",
                                  R"(The steps, with their time limits:
  agreement   160 s  selftest's probes; then a study, twice on the GPU and once on the CPU.
                     The GPU's runs must be equal bit for bit, and each figure must equal the
                     CPU's to 1e-6 or lie in the CPU's confidence interval.
  sanitizers   90 s  memcheck, racecheck, synccheck and initcheck of compute-sanitizer
  throughput  190 s  bench on each example, a long study (1 GB in TMPDIR), a kill and a resume
  profile      40 s  occupancy, stalls, cache hits and memory traffic, from ncu

The folder gets report.txt, the same results in results.json, and commands.log. A check whose
tool is missing is reported as skipped. The GPU is qualified, and the exit status is 0, if all
of agreement passed and no step failed. If --step leaves agreement out, the status is 0 when
the steps that it names passed and no other has failed.)"};

}  // namespace drmpc::help
