#include "host/analysis/risk.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/model/ambiguity_view.hpp"
#include "host/scenario/scenario.hpp"
#include "host/support/errors.hpp"
#include "host/support/suggestion.hpp"
#include "kernels/core/scalar_team.hpp"
#include "kernels/risk/worst_case.hpp"

namespace drmpc {
namespace {

template <class... Values>
void require(bool holds, fmt::format_string<Values...> message, Values&&... values) {
  if (!holds) throw InputError(fmt::format(message, std::forward<Values>(values)...));
}

Ambiguity ambiguity_named(std::string_view name) {
  const std::vector<std::string_view> names = ambiguity_names();
  const auto found = std::ranges::find(names, name);
  require(found != names.end(), "ambiguity is \"{}\"; {}", name, suggestion(name, names));
  return static_cast<Ambiguity>(found - names.begin());
}

}  // namespace

RiskCalculator::RiskCalculator(std::string_view ambiguity, int size, const Matrix& support)
    : g_(size), distribution_(size) {
  const Ambiguity kind = ambiguity_named(ambiguity);
  require(size > 0, "g is empty; give a value for each support point");
  if (traits_of(kind).reads_points) {
    require(support.rows == size, "\"{}\" needs the support, with {} points; it has {}", ambiguity,
            size, support.rows);
    require(std::ranges::all_of(support.values, [](double w) { return std::isfinite(w); }),
            "the support has a value that is not finite");
  }
  set_ = make_ambiguity_set(kind, 1, size, support, arrays_);
  set_.centre.mass = distribution_.data();
  scratch_.resize(risk_scratch(set_));
}

double RiskCalculator::worst_case(const double* g, const double* probabilities, double beta,
                                  double radius) {
  const std::span given(probabilities, distribution_.size());
  const double total = std::accumulate(given.begin(), given.end(), 0.0);
  require(beta > 0 && beta <= 1, "beta is {}, outside (0, 1]; use 0.05 for the worst 5 %", beta);
  require(radius >= 0, "radius is {}; give a number that is 0 or more", radius);
  require(std::ranges::min(given) >= 0 && std::abs(total - 1) <= 1e-6,
          "probabilities sum to {:.10g}, and the smallest is {}; each must be 0 or more, and they "
          "must sum to 1",
          total, std::ranges::min(given));
  std::ranges::transform(given, distribution_.begin(), [&](double mass) { return mass / total; });
  std::copy_n(g, g_.size(), g_.begin());
  AmbiguitySet set = set_;
  set.beta = beta;
  set.radius = radius;
  if (std::isinf(radius) && set.kind != Ambiguity::kEmpirical) set.kind = Ambiguity::kRobust;
  return worst_case_cvar(ScalarTeam{}, set, {g_.data()}, {scratch_.data()});
}

}  // namespace drmpc
