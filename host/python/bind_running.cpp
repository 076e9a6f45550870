#include "host/analysis/warnings.hpp"
#include "host/cli/program.hpp"
#include "host/document/examples.hpp"
#include "host/python/engine.hpp"
#include "host/rare/rare.hpp"
#include "host/rare/rare_verdicts.hpp"

namespace drmpc {
namespace {

using Words = std::vector<std::string>;
using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

/// Lets Python's signal handlers run, so that Ctrl-C ends a load.
Loading loading_for(const nb::callable& show, const std::string& use) {
  const auto watch = [&show](const std::string& doing) {
    const nb::gil_scoped_acquire with_gil;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    show(doing);
  };
  return {watch, use == "controller" ? Use::kController : Use::kStudy, {}, use == "policy"};
}

/// `call` is `Caller` of drmpc/_policy.py. It returns the inputs, or else the text of an error.
UserPolicy policy_of(const nb::callable& call) {
  return [&call](const Observation& seen) {
    const nb::gil_scoped_acquire with_gil;
    const auto lend = []<class Value>(const std::vector<Value>& values) {
      return nb::ndarray<nb::numpy, const Value, nb::ndim<1>>(values.data(), {values.size()})
          .cast(nb::rv_policy::copy);
    };
    const nb::object result = call(lend(seen.states), lend(seen.obstacles), lend(seen.sequences),
                                   seen.case_index, seen.iteration, seen.step, seen.parameters);
    if (nb::isinstance<nb::str>(result)) throw RunError(nb::cast<std::string>(result));
    const auto inputs = nb::cast<Array<2>>(result);
    return Vector(inputs.data(), inputs.data() + inputs.size());
  };
}

Notify keep_important(Words& lines) {
  return [&lines](const std::string& line, bool important) {
    if (important) lines.push_back(line);
  };
}

/// Returns the warnings.
Words run_cases(const Cases& cases, const std::filesystem::path& output, Control& control,
                int threads, const std::string& backend, const std::string& simd,
                const Words& devices, const std::optional<std::string>& shard, bool force,
                bool resume, const std::optional<nb::callable>& policy) {
  Words warnings;
  const nb::gil_scoped_release without_gil;
  const RunSettings settings{
      {backend, simd, threads, devices, {}, true, policy ? policy_of(*policy) : UserPolicy()},
      shard ? parse_shard(*shard) : Shard{},
      {force, resume},
      keep_important(warnings)};
  run_to_file(cases, output, settings, control);
  std::ranges::copy(warnings_of(summarise(output)), std::back_inserter(warnings));
  return warnings;
}

nb::tuple verify(const Cases& cases, std::optional<std::int64_t> most,
                 const std::optional<std::filesystem::path>& output, Control& control, int threads,
                 const std::string& backend, const std::string& simd, const Words& devices,
                 bool force, bool resume, bool is_rare, const std::optional<nb::callable>& policy) {
  Words warnings;
  const Verdicts verdicts = [&] {
    const nb::gil_scoped_release without_gil;
    const RunSettings settings{
        {backend, simd, threads, devices, {}, true, policy ? policy_of(*policy) : UserPolicy()},
        {},
        {force, resume},
        keep_important(warnings)};
    const std::int64_t budget = most.value_or(kUsualMostSequences);
    return is_rare ? verify_with_rare_events(cases, budget, output.value_or(""), settings, control)
                   : verify_scenario(cases, budget, output.value_or(""), settings, control);
  }();
  std::ranges::copy(verdicts.warnings, std::back_inserter(warnings));
  return nb::make_tuple(as_dicts(verdicts.records()), warnings);
}

nb::tuple rare(const Cases& cases, Control& control, const std::string& event,
               double relative_error, std::int64_t max_sequences,
               const std::optional<std::filesystem::path>& failures, bool force, int threads,
               const std::string& backend, const std::string& simd, const Words& devices) {
  RareAnswer answer;
  {
    const nb::gil_scoped_release without_gil;
    answer = estimate_rare_event(cases,
                                 {event,
                                  relative_error,
                                  max_sequences,
                                  failures.value_or(""),
                                  force,
                                  {backend, simd, threads, devices}},
                                 control);
  }
  return nb::make_tuple(as_dicts(answer.records), answer.warnings);
}

int program(const std::vector<nb::bytes>& arguments) {
  std::vector<const char*> pointers;
  pointers.reserve(arguments.size());
  for (const nb::bytes& argument : arguments) pointers.push_back(argument.c_str());
  return run_program(static_cast<int>(pointers.size()), pointers.data());
}

}  // namespace

void bind_running(nb::module_& module) {
  nb::class_<Cases>(module, "Cases")
      .def_ro("warnings", &Cases::warnings)
      .def_prop_ro("policy_sizes", [](const Cases& cases) {
        for (const Case& one : cases.list) {
          const Scenario& given = *one.scenario.given;
          if (given.controller.kind == PolicyKind::kExternal)
            return std::vector{given.system.inputs(), given.geometry.axes};
        }
        return std::vector<int>();
      });
  module.def(
      "load_cases",
      [](const std::filesystem::path& file, const Words& overrides, const nb::callable& show,
         const std::string& use) { return load_cases(file, overrides, loading_for(show, use)); },
      WithoutGil());
  module.def(
      "parse_cases",
      [](const std::string& text, const std::string& source, const Words& overrides,
         const nb::callable& show, const std::string& use) {
        return parse_cases(text, source, overrides, loading_for(show, use));
      },
      WithoutGil());
  nb::class_<Control>(module, "Control")
      .def(nb::init())
      .def("stop", [](Control& control) { control.stop = true; })
      .def_prop_ro("done", [](const Control& control) { return control.iterations.load(); })
      .def_prop_ro("total", [](const Control& control) { return control.total.load(); });
  using namespace nb::literals;
  module.def("run", run_cases, "cases"_a, "output"_a, "control"_a, "threads"_a, "backend"_a,
             "simd"_a, "devices"_a, "shard"_a.none(), "force"_a, "resume"_a, "policy"_a.none());
  module.def("verify", verify, "cases"_a, "most"_a.none(), "output"_a.none(), "control"_a,
             "threads"_a, "backend"_a, "simd"_a, "devices"_a, "force"_a, "resume"_a, "rare"_a,
             "policy"_a.none());
  module.def("rare", rare, "cases"_a, "control"_a, "event"_a, "relative_error"_a, "max_sequences"_a,
             "failures"_a.none(), "force"_a, "threads"_a, "backend"_a, "simd"_a, "devices"_a);
  module.def("example_text", example_text);
  module.def("main", program);
}

}  // namespace drmpc
