// Continuous distributions, and their bins.
#include <algorithm>

#include "host/reading/read.hpp"
#include "host/support/limits.hpp"

namespace drmpc {

Marginal read_marginal(const Field& table, Use use, std::vector<std::string_view> other_keys) {
  const auto allow = [&](std::initializer_list<std::string_view> keys) {
    other_keys.insert(other_keys.begin(), keys);
    table.with_keys(other_keys);
  };
  table.require(table.node()->is_table(),
                R"(is not a table; write it as {{ type = "normal", sd = 1, min = -3, max = 3 }})");
  Marginal distribution{Marginal::kUniform, 0, 1, 0, 0};
  if (use == Use::kStudy) {
    const Field type = table["type"].required(R"("normal", "laplace" or "uniform")");
    type.require(!type.text().ends_with("binomial"),
                 "is a distribution over support points; give the support too");
    distribution.family =
        static_cast<Marginal::Family>(type.choice({"uniform", "normal", "laplace"}));
    const char* width = distribution.family == Marginal::kNormal ? "sd" : "scale";
    if (distribution.family == Marginal::kUniform) {
      allow({"type", "min", "max"});
    } else {
      allow({"type", "mean", width, "min", "max"});
      distribution.mean = table["mean"].number_or(0);
      distribution.scale = table[width].required("its width").number();
      table[width].require(distribution.scale > 0, "is {}; give a number above 0",
                           distribution.scale);
    }
  } else {
    allow({"type", "mean", "sd", "scale", "min", "max"});
  }
  const char* why =
      table.key().name().starts_with("plant") || table.key().name().starts_with("vary")
          ? "the range to which the distribution is truncated"
          : "the range to which the distribution is truncated, since the method "
            "needs a bounded w; or for a discrete distribution, the support";
  distribution.low = table["min"].required(why).number();
  distribution.high = table["max"].required(why).number();
  table["max"].require(
      distribution.high > distribution.low && distribution.high - distribution.low < kInfinity,
      "is {}; give a number above min, which is {}", distribution.high, distribution.low);
  const double weight = distribution.weight(distribution.low, distribution.high);
  table.require(distribution.family == Marginal::kUniform || weight > 1e-9,
                "has almost no mass between min and max; check its mean and its width");
  return distribution;
}

Marginal read_marginal_or_number(const Field& field, Use use, std::vector<std::string_view> keys) {
  const auto fixed = [](double value) { return Marginal{Marginal::kUniform, 0, 1, value, value}; };
  if (field.node()->is_number()) return fixed(field.number());
  if (!field.node()->is_table() || !field["min"] || !field["max"])
    return read_marginal(field, use, keys);
  const double low = field["min"].number();
  const double high = field["max"].number();
  const bool has_width =
      low < high && field["sd"].number_or(1) != 0 && field["scale"].number_or(1) != 0;
  if (has_width || low > high) return read_marginal(field, use, keys);
  keys.insert(keys.begin(), {"type", "mean", "sd", "scale", "min", "max"});
  field.with_keys(keys);
  field["type"].choice({"uniform", "normal", "laplace"});
  return fixed(std::clamp(field["mean"].number_or(0), low, high));
}

std::vector<Marginal> read_marginals(const Field& field, int components, Use use) {
  const std::vector<Field> tables =
      field.is_list() ? field.items() : std::vector(components, field);
  field.require(
      std::ssize(tables) == components && components >= 1 && components <= limits::kComponents,
      "has {} distributions; give one for each of the names, or one table for them all",
      tables.size());
  std::vector<Marginal> distributions;
  distributions.reserve(tables.size());
  for (const Field& table : tables) distributions.push_back(read_marginal(table, use));
  return distributions;
}

std::vector<int> read_bins(const Field& field, int components) {
  constexpr int kUsualBins = 10;
  if (!field.is_list()) {
    std::vector<int> same(components, field.count_or(kUsualBins, 1, limits::kSupport));
    return same;
  }
  std::vector<int> bins;
  for (const Field& item : field.items()) bins.push_back(item.count_or(0, 1, limits::kSupport));
  field.require(std::ssize(bins) == components,
                "has {} entries; give {}, one for each component of w", bins.size(), components);
  return bins;
}

}  // namespace drmpc
