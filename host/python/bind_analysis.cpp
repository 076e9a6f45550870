#include "host/analysis/records.hpp"
#include "host/analysis/risk.hpp"
#include "host/analysis/warnings.hpp"
#include "host/python/engine.hpp"
#include "host/results/study_reader.hpp"
#include "host/support/errors.hpp"

namespace drmpc {
namespace {

/// `read(name, case, first, count)` gives a block of a variable, or None if there is none.
Summary summarise_arrays(const std::vector<std::string>& scenarios, const Vector& delta,
                         const std::vector<std::int32_t>& finished, int iterations, int support,
                         int kept, int baseline, const std::vector<std::string>& variables,
                         const std::vector<std::string>& agents,
                         const std::vector<std::string>& metrics, const nb::callable& read) {
  StudyHeader study;
  study.origin.scenarios = scenarios;
  study.origin.scenarios.resize(delta.size());
  study.delta = delta;
  study.iterations = iterations;
  study.support = support;
  study.kept = kept;
  study.agent_names = agents;
  study.metric_names = metrics;
  for_outcome_variables([&](const Variable& variable, auto) {
    if (std::ranges::count(variables, variable.name) == 0) study.absent.insert(variable.name);
  });
  const auto outcomes_of = [&](const SequenceRange& range, bool of_agents) {
    std::vector<Outcome> outcomes((of_agents ? agents.size() : 1) * range.count * iterations);
    const auto take = [&]<class Member>(const Variable& variable, Member Outcome::* member) {
      using Value = Storage<Member>;
      const nb::object block = read(variable.name, range.case_index, range.first, range.count);
      if (block.is_none() && (of_agents || !variable.is_optional))
        throw InputError(
            fmt::format("the study has no variable {}, which a summary needs", variable.name));
      std::vector values(outcomes.size(), kMissing<Value>);
      if (!block.is_none()) {
        const auto given = nb::cast<Array<2>>(block);
        if (given.size() != values.size())
          throw InputError(fmt::format("{} has the wrong size", variable.name));
        std::copy_n(given.data(), given.size(), values.begin());
      }
      set_column(outcomes, member, values);
    };
    of_agents ? for_agent_variables(take) : for_outcome_variables(take);
    return outcomes;
  };
  const auto metric_of = [&](int metric, const SequenceRange& range) {
    const std::string name = metric_variable(metrics[metric]);
    const auto given = nb::cast<Array<2>>(read(name, range.case_index, range.first, range.count));
    if (given.size() != std::size_t{1} * range.count * iterations)
      throw InputError(fmt::format("{} has the wrong size", name));
    return Vector(given.data(), given.data() + given.size());
  };
  return summarise(
      {study, finished, 16 * study.chunk_rows(),
       [&](const SequenceRange& range) { return outcomes_of(range, false); },
       [&](const SequenceRange& range) { return outcomes_of(range, true); }, metric_of},
      baseline);
}

void fill_worst_cases(const Array<1, double>& risks, const Array<2>& g,
                      const Array<2>& probabilities, const Array<1>& beta, const Array<1>& radius,
                      std::string_view ambiguity, const Array<2>& support) {
  const std::size_t size = g.shape(1);
  Matrix points(static_cast<int>(support.shape(0)), static_cast<int>(support.shape(1)));
  std::copy_n(support.data(), support.size(), points.values.begin());
  RiskCalculator calculator(ambiguity, static_cast<int>(size), points);
  for (std::size_t i = 0; i < risks.size(); ++i) {
    risks(i) = calculator.worst_case(g.data() + i * size, probabilities.data() + i * size, beta(i),
                                     radius(i));
  }
}

}  // namespace

void bind_analysis(nb::module_& module) {
  const nb::call_guard<nb::gil_scoped_release> without_gil;
  nb::class_<Summary>(module, "Summary")
      .def("table", [](const Summary& summary,
                       std::string_view table) { return as_dicts(records_of(summary, table)); })
      .def("headed_figures",
           [](const Summary& summary) {
             std::vector<std::tuple<std::string, std::string, bool>> all;
             for (const Figure figure : headed_figures(summary.study))
               all.emplace_back(figure.row().name, figure.row().heading,
                                figure.row().kind == FigureKind::kProbability);
             return all;
           })
      .def("warnings", [](const Summary& summary, const std::vector<int>& numbers) {
        return warnings_of(summary, numbers);
      });
  module.def("check_study",
             [](const std::filesystem::path& file) { const StudyReader readable(file); });
  module.def("summarise_arrays", summarise_arrays);
  module.def("replay_command", replay_command_for);
  module.def("fill_worst_cases", fill_worst_cases, without_gil);
}

}  // namespace drmpc
