#include "host/analysis/verdicts/changes.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <boost/algorithm/string/trim.hpp>
#include <boost/lexical_cast/try_lexical_convert.hpp>
#include <cmath>
#include <numeric>

#include "host/analysis/scenario_facts.hpp"
#include "host/support/errors.hpp"

namespace drmpc {
namespace {

/// A figure or a metric that both studies may have.
struct Compared {
  std::string name;
  FigureKind kind;
  std::function<double(const Score&)> of_score;  ///< Empty for a metric.
  Statistic before = {};
  Statistic after = {};
  Statistic difference = {};
};

std::vector<Compared> to_compare(const StudyHeader& a, const StudyHeader& b, bool has_same_risk) {
  std::vector<Compared> all;
  for (std::size_t at = 0; at < kFigureCount; ++at) {
    const FigureRow& row = figures::kRows[at];
    const std::string variable(row.variable != nullptr ? row.variable : row.name);
    const bool is_mean = row.kind == FigureKind::kMean || row.kind == FigureKind::kProbability;
    const bool reads_risk = row.name == "over_limit" || row.name == "always_reliable";
    if (!is_mean || row.meaning.empty() || a.absent.contains(variable) ||
        b.absent.contains(variable) || (reads_risk && !has_same_risk))
      continue;
    all.push_back(
        {std::string(row.name), row.kind, [at](const Score& one) { return one[Figure(at)]; }});
  }
  if (has_same_risk)
    all.push_back({"reliability", FigureKind::kProbability,
                   [](const Score& one) { return 1 - one["over_limit"]; }});
  for (const std::string& name : b.metric_names) {
    if (std::ranges::count(a.metric_names, name) > 0) all.push_back({name, FigureKind::kMean, {}});
  }
  return all;
}

/// [figure][sequence]
std::vector<Vector> values_in(const OutcomeSource& source, const SequenceRange& range,
                              const std::vector<Compared>& all) {
  const std::ptrdiff_t iterations = source.study.iterations;
  const std::vector<Outcome> outcomes = source.read(range);
  std::vector<Score> scores;
  scores.reserve(range.count);
  for (int i = 0; i < range.count; ++i)
    scores.emplace_back(std::span(outcomes).subspan(i * iterations, iterations),
                        source.study.delta[range.case_index]);
  std::vector<Vector> values;
  for (const Compared& one : all) {
    Vector& own = values.emplace_back(range.count);
    if (one.of_score) {
      std::ranges::transform(scores, own.begin(), one.of_score);
      continue;
    }
    const std::vector<std::string>& names = source.study.metric_names;
    const Vector metric = source.read_metric(
        static_cast<int>(std::ranges::find(names, one.name) - names.begin()), range);
    for (int i = 0; i < range.count; ++i) {
      const auto first = metric.begin() + i * iterations;
      own[i] = std::accumulate(first, first + iterations, 0.0) / static_cast<double>(iterations);
    }
  }
  return values;
}

template <class Visit>
void in_blocks(const SequenceRange& whole, int block, Visit visit) {
  for (int first = whole.first; first < whole.end(); first += block)
    visit(SequenceRange{whole.case_index, first, std::min(block, whole.end() - first)});
}

/// The difference of two means that come from separate sequences.
Estimate unpaired(const Compared& one) {
  const double mean = one.after.average() - one.before.average();
  if (one.kind == FigureKind::kMean) {
    const auto half = [](const Statistic& own) { return own.sample().mean().high - own.average(); };
    const double both = std::hypot(half(one.before), half(one.after));
    return {mean, mean - both, mean + both};
  }
  const Estimate before = one.before.estimate(one.kind, 0, kTail / 2);
  const Estimate after = one.after.estimate(one.kind, 0, kTail / 2);
  return {mean, after.low - before.high, after.high - before.low};
}

void compare_case(const OutcomeSource& a, int baseline, const OutcomeSource& b, int index,
                  Changes& changes) {
  const std::string& old_text = a.study.origin.scenarios[baseline];
  const std::string& new_text = b.study.origin.scenarios[index];
  const std::string risk_key = difference_in_risk(old_text, new_text);
  std::vector<Compared> all = to_compare(a.study, b.study, risk_key.empty());
  const SequenceRange in_a{baseline, a.study.first, a.finished[baseline]};
  const SequenceRange in_b{index, b.study.first, b.finished[index]};
  const int first = std::max(in_a.first, in_b.first);
  const int pairs = seed_of(old_text) == seed_of(new_text)
                        ? std::max(std::min(in_a.end(), in_b.end()) - first, 0)
                        : 0;
  const auto add = [&](const std::vector<Vector>& values, Statistic Compared::* member) {
    for (std::size_t f = 0; f < all.size(); ++f) {
      for (const double value : values[f]) (all[f].*member).add(all[f].kind, value);
    }
  };
  in_blocks({index, first, pairs}, std::min(a.block, b.block), [&](const SequenceRange& range) {
    const std::vector<Vector> before = values_in(a, {baseline, range.first, range.count}, all);
    std::vector<Vector> after = values_in(b, range, all);
    add(before, &Compared::before);
    add(after, &Compared::after);
    for (std::size_t f = 0; f < all.size(); ++f)
      std::ranges::transform(after[f], before[f], after[f].begin(), std::minus());
    add(after, &Compared::difference);
  });
  if (pairs == 0) {
    in_blocks(in_a, a.block, [&](const SequenceRange& range) {
      add(values_in(a, range, all), &Compared::before);
    });
    in_blocks(in_b, b.block,
              [&](const SequenceRange& range) { add(values_in(b, range, all), &Compared::after); });
  }

  const auto warn = [&](const std::string& text) {
    if (std::ranges::count(changes.warnings, text) == 0) changes.warnings.push_back(text);
  };
  if (pairs == 0) {
    warn(
        "The studies have different seeds or sequences, so they are not paired, and the intervals "
        "are wide.");
  } else if (pairs < std::max(in_a.count, in_b.count)) {
    warn("Only the sequences that both studies have are compared.");
  }
  if (!risk_key.empty())
    warn(
        fmt::format("The studies judge the true CVaR by a different {}, so their reliabilities are "
                    "not compared.",
                    risk_key));
  // The same program gives the same results for any further sequence too.
  const bool is_same =
      pairs > 0 && a.study.origin.provenance.commit == b.study.origin.provenance.commit &&
      are_the_same_simulation(old_text, new_text) &&
      std::ranges::none_of(all, [](const Compared& one) {
        return std::abs(one.difference.average()) > 0 || one.difference.squares() > 0;
      });
  for (const Compared& one : all) {
    Estimate difference = pairs > 0 ? one.difference.estimate(one.kind, -1) : unpaired(one);
    if (is_same && difference.mean == 0) difference = {0, 0, 0};
    if (std::isnan(difference.mean))
      warn(fmt::format("{} has no finite value in some iterations, so it is not compared.",
                       one.name));
    changes.all.push_back({index, a.study.first_case + baseline, one.name, one.before.average(),
                           one.after.average(), difference, pairs});
  }
}

std::vector<std::string> labels_of(const StudyHeader& study) {
  std::vector<std::string> labels(study.cases());
  for (int index = 0; index < study.cases(); ++index) {
    for (const SweptKey& swept : study.sweep)
      labels[index] += swept.name() + "=" + swept.text(index) + "\n";
  }
  return labels;
}

/// For each case of B, the position of the case of A that it is compared with.
std::vector<int> matching_cases(const StudyHeader& a, const StudyHeader& b,
                                std::vector<std::string>& warnings) {
  std::vector<int> matches(b.cases(), 0);
  if (a.cases() == 1) return matches;
  const std::vector<std::string> known = labels_of(a);
  const std::vector<std::string> wanted = labels_of(b);
  std::ranges::transform(wanted, matches.begin(), [&](const std::string& label) {
    return static_cast<int>(std::ranges::find(known, label) - known.begin());
  });
  if (known != wanted && std::ranges::max(matches) < a.cases()) return matches;
  if (a.cases() != b.cases()) {
    throw InputError(fmt::format(
        "the first study has {} cases and the second has {}, whose names and swept values do not "
        "match; run both with the same cases",
        a.cases(), b.cases()));
  }
  if (known != wanted)
    warnings.emplace_back(
        "The cases have different names or swept values, so they are compared in order.");
  std::iota(matches.begin(), matches.end(), 0);
  return matches;
}

/// Whether a rise is worse, for a figure of safety.
std::optional<bool> is_rise_worse(const std::string& name) {
  if (name == "reliability" || name == "always_reliable" || name == "law_in_set") return false;
  for (const char* word :
       {"colli", "robot_contact", "over_limit", "limit_broken", "not_arrived", "goal_missed"}) {
    if (name.find(word) != std::string::npos &&
        std::ranges::count(figures::kRows, name, &FigureRow::name) > 0)
      return true;
  }
  return std::nullopt;
}

void apply_gate(const std::string& gate, Changes& changes) {
  const std::size_t sign = gate.find_first_of("<>");
  const std::string name = boost::trim_copy(gate.substr(0, sign));
  double limit = 0;
  bool is_upper_limit = is_rise_worse(name).value_or(true);
  if (sign != std::string::npos) {
    is_upper_limit = gate[sign] == '>';
    if (!boost::conversion::try_lexical_convert(boost::trim_copy(gate.substr(sign + 1)), limit) ||
        !std::isfinite(limit))
      throw InputError(
          fmt::format("--fail-if-worse {}: write > or <, and then a number for the change that "
                      "fails, as in 'mean_cost>2'",
                      gate));
    if (is_upper_limit != is_rise_worse(name).value_or(is_upper_limit))
      throw InputError(
          fmt::format("--fail-if-worse {} would pass however much worse the figure got; a gate "
                      "gives the change that fails, as in '{}{}{}'",
                      gate, name, is_upper_limit ? "<-" : ">", std::abs(limit)));
  }
  std::set<std::string> names;
  changes.gates.push_back(fmt::format("{} passes if the whole interval of B - A is at {} {}.", name,
                                      is_upper_limit ? "most" : "least", limit));
  for (Change& one : changes.all) {
    names.insert(one.figure);
    if (one.figure == name)
      one.verdict = std::max(one.verdict.value_or(Ruling::kPass),
                             verdict_on(one.difference, limit, is_upper_limit));
  }
  if (!names.contains(name))
    throw InputError(
        fmt::format("--fail-if-worse {}: the studies have no such figure in common; choose from {}",
                    name, fmt::join(names, ", ")));
}

}  // namespace

Ruling Changes::worst() const {
  return std::ranges::max(all, {}, &Change::verdict).verdict.value_or(Ruling::kPass);
}

std::vector<Record> Changes::records() const {
  std::vector<Record> rows;
  for (const Change& one : all) {
    Record& row = rows.emplace_back(Record::of_case(study.sweep, one.index, study.first_case));
    row.add("baseline", one.baseline);
    row.add("figure", one.figure);
    row.add("a", one.before);
    row.add("b", one.after);
    row.add("difference", one.difference.mean);
    row.add("low", one.difference.low);
    row.add("high", one.difference.high);
    row.add("pairs", one.pairs);
    row.add("verdict", one.verdict ? name_of(*one.verdict) : "");
  }
  return rows;
}

Changes compare_studies(const OutcomeSource& a, const OutcomeSource& b,
                        const std::vector<std::string>& gates) {
  if (!a.study.event.empty() || !b.study.event.empty())
    throw InputError("a file of `drmpc rare` holds only failures, so it cannot be compared");
  if (a.study.iterations != b.study.iterations) {
    throw InputError(fmt::format(
        "the studies have {} and {} iterations; run both with the same study.iterations",
        a.study.iterations, b.study.iterations));
  }
  Changes changes{b.study, {}, {}};
  for (int index = 0; const int baseline : matching_cases(a.study, b.study, changes.warnings)) {
    if (a.finished[baseline] == 0 || b.finished[index] == 0)
      throw InputError("a case has no finished sequence; finish its study with --resume");
    compare_case(a, baseline, b, index++, changes);
  }
  for (const std::string& gate : gates) apply_gate(gate, changes);
  return changes;
}

}  // namespace drmpc
