// Distribution shift: a source's `training`, and its `change` tables. Both are counted on the
// source's own support points or bins.
#include <algorithm>
#include <numeric>

#include "host/reading/read.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

/// Training data only inform the controller, so a value outside the bins may count for the nearest.
/// A true value there would be scored in the wrong place.
enum class Outside : std::uint8_t { kNearest, kRefused };

void count_samples(const Field& field, const Uncertainty& source, Outside outside, Truth& truth) {
  const Matrix rows = read_whole_rows(field);
  const int components = source.support.columns;
  field.require(rows.columns == components, "has {} columns; give {}, one for each component of w",
                rows.columns, components);
  const bool has_bins = source.bin_min.rows > 0;
  std::vector<std::pair<int, Vector>> sorted;
  for (int i = 0; i < rows.rows; ++i) {
    const std::span w(rows[i], rows[i + 1]);
    field.require(source.point_of(w) || (has_bins && outside == Outside::kNearest),
                  "has the value {}, which is {}; widen [{}] so that it covers every value",
                  fmt::join(w, ", "), has_bins ? "in none of the bins" : "not a support point",
                  field.key().name().substr(0, field.key().name().find("uncertainty") + 11));
    sorted.emplace_back(source.nearest_point(w).first, Vector(w.begin(), w.end()));
  }
  std::ranges::sort(sorted);
  truth.probabilities.assign(source.support.rows, 0);
  Matrix log(rows.rows, components);
  for (int i = 0; const auto& [point, w] : sorted) {
    ++truth.probabilities[point];
    std::ranges::copy(w, log[i++]);
  }
  for (double& count : truth.probabilities) count /= rows.rows;
  truth.rows = std::make_shared<const Matrix>(rows);
  if (has_bins) truth.log = std::make_shared<const Matrix>(std::move(log));
}

/// Each bin of the source gets the mass that lies in it.
void integrate_over_bins(const Field& field, const Uncertainty& source, Outside outside,
                         Truth& truth) {
  field.require(source.bin_min.rows > 0,
                "is continuous, but the source has only support points; give their probabilities");
  truth.marginals = read_marginals(field, source.support.columns, Use::kStudy);
  truth.probabilities.assign(source.support.rows, 1);
  for (int c = 0; const Marginal& own : truth.marginals) {
    Vector edges;
    for (int l = 0; l < source.support.rows; ++l)
      edges.insert(edges.end(), {source.bin_min[l][c], source.bin_max[l][c]});
    const auto [first, last] = std::ranges::minmax(edges);
    const auto within = [&](double edge) {
      if (outside == Outside::kNearest && edge == first) return own.low;
      if (outside == Outside::kNearest && edge == last) return own.high;
      return std::clamp(edge, own.low, own.high);
    };
    for (int l = 0; l < source.support.rows; ++l) {
      truth.probabilities[l] *=
          own.weight(within(source.bin_min[l][c]), within(source.bin_max[l][c])) /
          own.weight(own.low, own.high);
    }
    field.require(
        outside == Outside::kNearest || (own.low >= first && own.high <= last),
        "runs from {} to {}, but the source's bins only from {} to {}; widen the source's "
        "own min and max",
        own.low, own.high, first, last);
    ++c;
  }
  const double total = std::accumulate(truth.probabilities.begin(), truth.probabilities.end(), 0.0);
  field.require(outside == Outside::kNearest ? total > 0 : std::abs(total - 1) < 1e-9,
                "has only {:.3g} of its mass in the source's bins; give samples in its place, or "
                "use fewer bins",
                total);
  for (double& mass : truth.probabilities) mass /= total;
}

Truth read_other_distribution(const Field& table, const Uncertainty& source, Outside outside) {
  const Field distribution = table["distribution"];
  const int given =
      (table["probabilities"] ? 1 : 0) + (distribution ? 1 : 0) + (table["samples"] ? 1 : 0);
  table.require(given == 1, "must have one of probabilities, distribution and samples");
  Truth truth;
  if (table["samples"]) {
    count_samples(table["samples"], source, outside, truth);
  } else if (distribution.is_list() ||
             (distribution && distribution.node()->is_table() &&
              (distribution["min"] || distribution["sd"] || distribution["scale"]))) {
    integrate_over_bins(distribution, source, outside, truth);
  } else {
    truth.probabilities = read_masses(table, source.support.rows);
  }
  return truth;
}

Truth read_change(const Field& table, const Uncertainty& source) {
  table.with_keys(keys_of("change"));
  Truth change = read_other_distribution(table, source, Outside::kRefused);
  change.first_iteration = table["iteration"]
                               .required("the first iteration that it applies to")
                               .count_or(0, 1, limits::kIterations);
  ProcessTable& process = change.process = source.process;
  const Field transition = table["transition"];
  transition.require(static_cast<bool>(transition) == (process.transition.rows > 0), "{}",
                     transition
                         ? "needs a source that is a Markov chain; give that a transition too"
                         : "is missing; the source is a Markov chain, so give its new matrix");
  if (transition) {
    process.transition = read_transition(transition, source.support.rows);
    change.marginals.clear();
    change.log = nullptr;
  }
  table.require(process.correlation == 0 || !change.marginals.empty(),
                "must have a continuous distribution, because the source has a correlation");
  table.require(!process.in_order || change.rows,
                "must have samples, because the source is a log that is read in order");
  return change;
}

}  // namespace

void read_distribution_shift(const Field& table, Uncertainty& uncertainty) {
  if (const Field training = table["training"]) {
    uncertainty.training = read_other_distribution(training.with_keys(keys_of("training")),
                                                   uncertainty, Outside::kNearest)
                               .probabilities;
  }
  const Field changes = table["change"];
  changes.require(!changes || changes.is_list(), "is not a list of tables; write each as [[{}]]",
                  changes.key().name());
  changes.require(std::ssize(changes.items()) <= limits::kChanges,
                  "is given {} times; give at most {}", changes.items().size(), limits::kChanges);
  for (const Field& one : changes.items()) {
    Truth change = read_change(one, uncertainty);
    one["iteration"].require(
        uncertainty.changes.empty() ||
            change.first_iteration > uncertainty.changes.back().first_iteration,
        "is not after that of the change before it; put the changes in order");
    uncertainty.changes.push_back(std::move(change));
  }
}

}  // namespace drmpc
