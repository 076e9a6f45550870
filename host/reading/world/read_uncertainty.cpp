// The [uncertainty] table, and an obstacle's own.
#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "host/reading/read.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

double total(const Vector& masses) { return std::accumulate(masses.begin(), masses.end(), 0.0); }

Vector normalised(Vector masses) {
  const double sum = total(masses);
  for (double& mass : masses) mass /= sum;
  return masses;
}

/// The distribution of k successes in size - 1 trials, where mass(k + 1) / mass(k) is the ratio of
/// the binomial coefficients times exp(log_odds(k)). Logarithms keep a large support from
/// overflowing.
Vector distribution_of_successes(int size, const std::function<double(int)>& log_odds) {
  Vector masses(size, 0);
  for (int k = 0; k + 1 < size; ++k) {
    masses[k + 1] = masses[k] + std::log((size - 1.0 - k) / (k + 1)) + log_odds(k);
  }
  const double peak = std::ranges::max(masses);
  for (double& mass : masses) mass = std::exp(mass - peak);
  return normalised(masses);
}

Vector read_binomial(const Field& table, int size) {
  const Field field = table.with_keys({"type", "p"})["p"];
  const double p = field.required("the probability of success, from 0 to 1").number();
  field.require(p >= 0 && p <= 1, "is {}; give a probability from 0 to 1", p);
  if (p < 1)
    return distribution_of_successes(size, [&](int) { return std::log(p) - std::log1p(-p); });
  Vector masses(size, 0);
  masses.back() = 1;
  return masses;
}

Vector read_beta_binomial(const Field& table, int size) {
  table.with_keys({"type", "a", "b"});
  const auto shape = [&](const char* key) {
    const double value = table[key].required("a shape parameter above 0").number();
    table[key].require(value > 0, "is {}; give a number above 0", value);
    return value;
  };
  const double a = shape("a");
  const double b = shape("b");
  return distribution_of_successes(
      size, [&](int k) { return std::log(k + a) - std::log(size - 2 - k + b); });
}

Vector read_distribution(const Field& table, int size) {
  table.require(table.node()->is_table(), R"(is not a table; write it as {{ type = "uniform" }})");
  const bool is_continuous = table["min"] || table["max"] || table["sd"] || table["scale"];
  table.require(
      !is_continuous,
      "is a continuous distribution, which has bins in place of a support; remove the support");
  const int type = table["type"]
                       .required(R"("uniform", "binomial" or "beta-binomial")")
                       .choice({"uniform", "binomial", "beta-binomial"});
  if (type == 1) return read_binomial(table, size);
  if (type == 2) return read_beta_binomial(table, size);
  table.with_keys({"type"});
  return normalised(Vector(size, 1));
}

void read_points(const Field& table, Use use, Uncertainty& uncertainty) {
  table["bins"].require(!table["bins"],
                        "applies only to samples, or to a distribution with no support; remove it");
  const Field support =
      table["support"].required("the values that w can take, samples of it, or its distribution");
  const std::vector<Field> points = support.items();
  const int size = static_cast<int>(points.size());
  support.require(size >= 1 && size <= limits::kSupport, "has {} points; give from 1 to {}", size,
                  limits::kSupport);
  const int components = points[0].is_list() ? static_cast<int>(points[0].items().size()) : 1;
  points[0].require(components > 0 && components <= limits::kComponents,
                    "has {} entries; give from 1 to {}, one for each component of w", components,
                    limits::kComponents);
  const auto like_support = [&](const Field& field) {
    return field.matrix({size, "support point"}, {components, "component of w"});
  };
  uncertainty.support = like_support(support);
  if (table["bin_min"] || table["bin_max"]) {
    uncertainty.bin_min =
        like_support(table["bin_min"].required("the other corner of each bin too"));
    uncertainty.bin_max =
        like_support(table["bin_max"].required("the other corner of each bin too"));
    for (int i = 0; i < size * components; ++i) {
      const double low = uncertainty.bin_min.values[i];
      const double high = uncertainty.bin_max.values[i];
      const double w = uncertainty.support.values[i];
      table[w < low ? "bin_min" : "bin_max"].require(
          w >= low && w <= high,
          "makes bin {} run from {} to {}, which leaves out its support point, {}; widen it",
          i / components, low, high, w);
    }
  }
  if (use == Use::kStudy) uncertainty.probabilities = read_masses(table, size);
}

void read_continuous(const Field& table, Use use, Uncertainty& uncertainty) {
  for (const char* key : {"probabilities", "bin_min", "bin_max"})
    table[key].require(
        !table[key],
        "needs a support, and a continuous distribution has none; remove it, or give the support");
  const Field distribution = table["distribution"];
  const auto count = distribution.is_list() && !table["names"] ? distribution.items().size()
                                                               : uncertainty.names.size();
  uncertainty.marginals = read_marginals(distribution, static_cast<int>(count), use);
  const std::vector<int> bins = read_bins(table["bins"], static_cast<int>(count));
  const double size = std::accumulate(bins.begin(), bins.end(), 1.0, std::multiplies());
  table["bins"].require(size <= limits::kSupport,
                        "gives {} support points; use fewer bins, for at most {}", size,
                        limits::kSupport);
  BinnedDistribution binned = bin_marginals(uncertainty.marginals, bins);
  uncertainty.support = std::move(binned.support);
  uncertainty.probabilities = std::move(binned.probabilities);
  uncertainty.bin_min = std::move(binned.bin_min);
  uncertainty.bin_max = std::move(binned.bin_max);
}

}  // namespace

Vector read_probabilities(const Field& field, int size) {
  const Vector masses = field.vector({size, "support point"});
  const double least = std::ranges::min(masses);
  field.require(least >= 0, "has the entry {}; give probabilities that are 0 or more", least);
  field.require(std::abs(total(masses) - 1) <= 1e-6,
                "sum to {:.10g}; scale them so that they sum to 1", total(masses));
  return normalised(masses);
}

Vector read_masses(const Field& table, int size) {
  const Field probabilities = table["probabilities"];
  const Field distribution = table["distribution"];
  probabilities.require(!(probabilities && distribution), "and {} are both given; keep one",
                        distribution.key().name());
  if (distribution) return read_distribution(distribution, size);
  return read_probabilities(
      probabilities.required("the probability of each support point, or a distribution"), size);
}

Uncertainty read_uncertainty(const Field& table, Use use) {
  Uncertainty uncertainty;
  if (!table) return uncertainty;
  uncertainty.is_given = true;
  table.with_keys(keys_of("uncertainty"));
  const Field names = table["names"];
  if (names) uncertainty.names = names.names(limits::kComponents);
  if (table["distribution"] && !table["support"]) {
    read_continuous(table, use, uncertainty);
  } else {
    read_points(table, use, uncertainty);
  }
  names.require(!names || std::ssize(uncertainty.names) == uncertainty.support.columns,
                "has {} names; give {}, one for each component of w", uncertainty.names.size(),
                uncertainty.support.columns);
  Drawn drawn = uncertainty.marginals.empty() ? Drawn::kSupport : Drawn::kContinuous;
  if (table["rows"]) drawn = Drawn::kLog;
  uncertainty.process = read_process(table, drawn, uncertainty.support.rows, Redraw::kStep);
  if (use == Use::kController) {
    uncertainty.probabilities.clear();
    uncertainty.marginals.clear();
    return uncertainty;
  }
  uncertainty.initial_samples = table["initial_samples"].count_or(0, 0, limits::kInitialSamples);
  if (uncertainty.process.in_order) {
    uncertainty.rows = std::make_shared<const Matrix>(read_whole_rows(table["rows"]));
    table["rows"].require(uncertainty.rows->columns == uncertainty.support.columns,
                          "do not fit the support; give the log as samples");
  }
  read_distribution_shift(table, uncertainty);
  return uncertainty;
}

}  // namespace drmpc
