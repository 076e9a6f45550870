#include "host/analysis/sensitivity.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/analysis/score.hpp"
#include "host/analysis/verdicts/requirement.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

constexpr double kNormalQuantile = 1.96;
constexpr Estimate kNoEstimate{kNan, kNan, kNan};

/// A value for each sequence.
struct Column {
  std::string name;
  Vector values = {};
  std::vector<int> order = {};  ///< The sequences that have a finite value, the lowest first.

  void sort() {
    for (int i = 0; i < std::ssize(values); ++i) {
      if (std::isfinite(values[i])) order.push_back(i);
    }
    std::ranges::stable_sort(order, {}, [&](int i) { return values[i]; });
  }

  /// `order`, with only the sequences that have a finite value in `other` too.
  std::vector<int> order_with(const Column& other) const {
    std::vector<int> shared = order;
    std::erase_if(shared, [&](int i) { return !std::isfinite(other.values[i]); });
    return shared;
  }

  /// The place in `sorted` of the first value after that at `from` which differs from it.
  std::size_t end_of_tie(const std::vector<int>& sorted, std::size_t from) const {
    std::size_t end = from;
    while (end < sorted.size() && values[sorted[end]] == values[sorted[from]]) ++end;
    return end;
  }

  /// Each sequence's rank among `sorted`, minus their mean. Equal values share their mean rank.
  Vector centred_ranks(const std::vector<int>& sorted) const {
    Vector ranks(values.size());
    for (std::size_t from = 0; from < sorted.size();) {
      const std::size_t end = end_of_tie(sorted, from);
      const double rank =
          (static_cast<double>(from + end) - static_cast<double>(sorted.size())) / 2;
      while (from < end) ranks[sorted[from++]] = rank;
    }
    return ranks;
  }
};

/// The interval is Fisher's, with the variance that Bonett and Wright (2000) give for ranks.
Estimate rank_correlation(const Column& x, const Column& y, const std::vector<int>& sorted) {
  const Vector a = x.centred_ranks(sorted);
  const Vector b = y.centred_ranks(y.order_with(x));
  const auto dot = [](const Vector& one, const Vector& other) {
    return std::inner_product(one.begin(), one.end(), other.begin(), 0.0);
  };
  const double r = std::clamp(dot(a, b) / std::sqrt(dot(a, a) * dot(b, b)), -1.0, 1.0);
  const double half =
      kNormalQuantile * std::sqrt((1 + r * r / 2) / (static_cast<double>(sorted.size()) - 3));
  return {r, std::tanh(std::atanh(r) - half), std::tanh(std::atanh(r) + half)};
}

/// The interval is the normal one, from each sequence's influence on the ratio of the variances.
Estimate first_order(const Column& x, const Column& y, const std::vector<int>& sorted) {
  const auto count = static_cast<double>(sorted.size());
  const auto width = static_cast<std::size_t>(std::ceil(std::sqrt(count)));
  Sample all;
  for (const int i : sorted) all.add(y.values[i]);
  Vector residuals;
  double bins = 0;
  for (std::size_t from = 0; from < sorted.size(); ++bins) {
    // Equal values stay together, and a last bin of one value joins the one before.
    std::size_t end = x.end_of_tie(sorted, from);
    if (end - from < 2) end = x.end_of_tie(sorted, std::min(from + width, sorted.size()) - 1);
    if (sorted.size() - end < 2) end = sorted.size();
    Sample own;
    for (std::size_t k = from; k < end; ++k) own.add(y.values[sorted[k]]);
    for (; from < end; ++from) residuals.push_back(y.values[sorted[from]] - own.average());
  }
  const double variance = all.squares() / (count - 1);
  const double within =
      std::inner_product(residuals.begin(), residuals.end(), residuals.begin(), 0.0);
  const double unexplained = within / (count - bins) / variance;
  Sample influence;
  for (std::size_t k = 0; k < sorted.size(); ++k)
    influence.add(std::pow(residuals[k], 2) -
                  unexplained * std::pow(y.values[sorted[k]] - all.average(), 2));
  const double half = kNormalQuantile * std::sqrt(influence.squares()) / count / variance;
  const auto share = [](double value) { return std::clamp(value, 0.0, 1.0); };
  return {share(1 - unexplained), share(1 - unexplained - half),
          share(std::max(1 - unexplained, 0.0) + half)};
}

class Outputs {
 public:
  Outputs(const OutcomeSource& source, int index)
      : source_(source), requirements_(requirements_of(source.study, index)) {
    const StudyHeader& study = source.study;
    const auto add = [&](const std::string& name, const char* kind) {
      columns.push_back(
          {std::ranges::count(columns, name, &Column::name) > 0 ? kind + name : name});
    };
    figures_ = {"mean_cost", "collision_probability", "swept_collision_probability"};
    if (!study.absent.contains("robot_contact")) figures_.insert(figures_.end(), {"robot_contact"});
    if (study.has_plant()) figures_.insert(figures_.end(), {"limit_broken", "not_arrived"});
    figures_.insert(figures_.end(), {"not_set_up"});
    for (const Figure figure : figures_)
      add(columns.empty() ? "cost" : std::string(figure.row().name), "");
    for (const std::string& name : study.metric_names) add(name, "metric_");
    for (const Requirement& one : requirements_) add(one.name, "requirement ");
  }

  void read(const SequenceRange& range) {
    const std::ptrdiff_t iterations = source_.study.iterations;
    const std::vector<Outcome> outcomes = source_.read(range);
    for (int i = 0; i < range.count; ++i) {
      const Score score({&outcomes[i * iterations], static_cast<std::size_t>(iterations)}, 0);
      for (std::size_t f = 0; f < figures_.size(); ++f)
        columns[f].values.push_back(score[figures_[f]]);
    }
    auto column = columns.begin() + std::ssize(figures_);
    for (int m = 0; m < source_.study.metrics(); ++m, ++column) {
      const Vector metric = source_.read_metric(m, range);
      for (auto first = metric.begin(); first != metric.end(); first += iterations)
        column->values.push_back(std::accumulate(first, first + iterations, 0.0) /
                                 static_cast<double>(iterations));
    }
    for (const Requirement& one : requirements_) {
      for (const double value : one.values(source_, range))
        column->values.push_back(one.failure_in(value));
      ++column;
    }
  }

  std::vector<Column> columns;

 private:
  const OutcomeSource& source_;
  std::vector<Requirement> requirements_;
  std::vector<Figure> figures_;
};

template <class Visit>
void for_ranges(const OutcomeSource& source, int index, Visit visit) {
  const int end =
      source.study.first + std::min(source.finished[index], limits::kSensitivitySequences);
  for (int first = source.study.first; first < end; first += source.block)
    visit(SequenceRange{index, first, std::min(source.block, end - first)});
}

Influence influence_of(int index, const Column& x, const Column& y) {
  constexpr std::size_t kFewest = 8;
  const std::vector<int> sorted = x.order_with(y);
  const auto changes = [&](const Column& one) {
    return std::ranges::any_of(sorted,
                               [&](int i) { return one.values[i] != one.values[sorted[0]]; });
  };
  const bool is_known = sorted.size() >= kFewest && changes(x) && changes(y);
  return {index,
          y.name,
          x.name,
          is_known ? rank_correlation(x, y, sorted) : kNoEstimate,
          is_known ? first_order(x, y, sorted) : kNoEstimate,
          std::ssize(sorted)};
}

}  // namespace

std::vector<Influence> influences_in(const OutcomeSource& source) {
  const StudyHeader& study = source.study;
  if (!study.event.empty()) return {};
  std::vector<Influence> all;
  for (int index = 0; !study.parameter_names.empty() && index < study.cases(); ++index) {
    Outputs outputs(source, index);
    std::vector<Column> parameters;
    parameters.reserve(study.parameter_names.size());
    for (const std::string& name : study.parameter_names) parameters.push_back({name});
    for_ranges(source, index, [&](const SequenceRange& range) {
      outputs.read(range);
      for (int k = 0; Column& one : parameters)
        std::ranges::copy(source.read_parameter(k++, range), std::back_inserter(one.values));
    });
    for (Column& one : parameters) one.sort();
    std::erase_if(parameters, [](const Column& one) { return one.order.empty(); });
    for (Column& output : outputs.columns) {
      output.sort();
      for (const Column& one : parameters) all.push_back(influence_of(index, one, output));
      std::ranges::stable_sort(
          all.end() - std::ssize(parameters), all.end(), std::greater(),
          [](const Influence& one) { return greater(one.first_order.mean, -1.0); });
    }
  }
  return all;
}

Vector values_of_output(const OutcomeSource& source, const std::string& name) {
  Outputs outputs(source, 0);
  for_ranges(source, 0, [&](const SequenceRange& range) { outputs.read(range); });
  const auto found = std::ranges::find(outputs.columns, name, &Column::name);
  return found == outputs.columns.end() ? Vector() : found->values;
}

}  // namespace drmpc
