#include "host/analysis/risk.hpp"
#include "host/analysis/verdicts/changes.hpp"
#include "host/analysis/warnings.hpp"
#include "host/python/engine.hpp"
#include "host/results/study_reader.hpp"
#include "host/support/errors.hpp"
#include "host/support/limits.hpp"
#include "host/support/text_file.hpp"

namespace drmpc {
namespace {

using SweptValues = decltype(SweptKey::values);

/// The outcomes of a study that Python holds.
struct Arrays {
  StudyHeader study;
  std::vector<std::int32_t> finished;
  /// `read(name, case, first, count)` gives a block of a variable, or None if there is none.
  nb::callable read;

  nb::object block(const std::string& name, const SequenceRange& range) const {
    return read(name, range.case_index, range.first - study.first, range.count);
  }

  std::vector<Outcome> outcomes(const SequenceRange& range, bool of_agents) const {
    std::vector<Outcome> all((of_agents ? study.agent_names.size() : 1) * range.count *
                             study.iterations);
    const auto take = [&]<class Member>(const Variable& variable, Member Outcome::* member) {
      using Value = Storage<Member>;
      const nb::object own = block(variable.name, range);
      if (own.is_none() && (of_agents || !variable.is_optional))
        throw InputError(
            fmt::format("the study has no variable {}, which a summary needs", variable.name));
      std::vector values(all.size(), kMissing<Value>);
      if (!own.is_none()) {
        const auto given = nb::cast<Array<2>>(own);
        if (given.size() != values.size())
          throw InputError(fmt::format("{} has the wrong size", variable.name));
        std::copy_n(given.data(), given.size(), values.begin());
      }
      set_column(all, member, values);
    };
    of_agents ? for_agent_variables(take) : for_outcome_variables(take);
    return all;
  }

  /// Reads a variable that has `each` values for a sequence.
  Vector numbers(const std::string& name, const SequenceRange& range, std::size_t each) const {
    const auto given = nb::cast<Array<2>>(block(name, range));
    if (given.size() != each * range.count)
      throw InputError(fmt::format("{} has the wrong size", name));
    return {given.data(), given.data() + given.size()};
  }

  OutcomeSource source() const {
    return {study,
            finished,
            16 * study.chunk_rows(),
            [this](const SequenceRange& range) { return outcomes(range, false); },
            [this](const SequenceRange& range) { return outcomes(range, true); },
            [this](int index, const SequenceRange& range) {
              return numbers(metric_variable(study.metric_names[index]), range, study.iterations);
            },
            [this](int index, const SequenceRange& range) {
              return numbers(parameter_variable(study.parameter_names[index]), range, 1);
            }};
  }
};

Arrays arrays_of(const std::vector<std::string>& scenarios, const Vector& delta,
                 const std::vector<std::int32_t>& finished, int iterations, int support, int kept,
                 const std::vector<std::string>& variables, const std::vector<std::string>& agents,
                 const std::vector<std::string>& metrics,
                 const std::vector<std::string>& parameters, const nb::callable& read) {
  StudyHeader study;
  study.origin.scenarios = scenarios;
  study.origin.scenarios.resize(delta.size());
  study.delta = delta;
  study.iterations = iterations;
  study.support = support;
  study.kept = kept;
  study.agent_names = agents;
  study.metric_names = metrics;
  study.parameter_names = parameters;
  for_outcome_variables([&](const Variable& variable, auto) {
    if (std::ranges::count(variables, variable.name) == 0) study.absent.insert(variable.name);
  });
  return {study, finished, read};
}

void name_arrays(Arrays& arrays, const std::vector<std::pair<std::string, SweptValues>>& sweep,
                 int first, const std::string& commit, const std::string& event) {
  for (const auto& [key, values] : sweep) arrays.study.sweep.push_back({key, values});
  arrays.study.first = first;
  arrays.study.origin.provenance.commit = commit;
  arrays.study.event = event;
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
      .def("add_influences",
           [](Summary& summary, const Arrays& arrays) {
             summary.influences = influences_in(arrays.source());
           })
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
  module.def("is_hdf5_file", is_hdf5_file);
  module.def("read_text", [](const std::filesystem::path& file) {
    return decode_text(read_bytes(file, limits::kFileBytes), file, CodePage::kRefused);
  });
  nb::class_<Arrays>(module, "Outcomes").def("name", name_arrays);
  module.def("outcomes", arrays_of);
  module.def("summarise", [](const Arrays& arrays, int baseline) {
    return summarise(arrays.source(), baseline);
  });
  module.def("output", [](const Arrays& arrays, const std::string& name) {
    return values_of_output(arrays.source(), name);
  });
  module.def("judge", [](const Arrays& arrays, const std::string& text, const std::string& source) {
    return as_dicts(judge(arrays.source(), {text, source}).records());
  });
  module.def("compare",
             [](const Arrays& a, const Arrays& b, const std::vector<std::string>& gates) {
               const Changes changes = compare_studies(a.source(), b.source(), gates);
               return nb::make_tuple(as_dicts(changes.records()), changes.warnings);
             });
  module.def("replay_command", replay_command_for);
  module.def("fill_worst_cases", fill_worst_cases, without_gil);
}

}  // namespace drmpc
