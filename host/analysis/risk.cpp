#include "host/analysis/risk.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/compile/model_view.hpp"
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
  const auto* found = std::ranges::find(kAmbiguityNames, name);
  require(found != std::end(kAmbiguityNames), "ambiguity is \"{}\"; {}", name,
          suggestion(name, kAmbiguityNames));
  return static_cast<Ambiguity>(found - std::begin(kAmbiguityNames));
}

}  // namespace

RiskCalculator::RiskCalculator(std::string_view ambiguity, int size, const Matrix& support)
    : kind_(ambiguity_named(ambiguity)), g_(size), law_(size), scratch_(kRiskScratch * g_.size()) {
  require(size > 0, "g is empty; give a value for each support point");
  if (kind_ != Ambiguity::kWasserstein) return;
  require(support.rows == size, "\"wasserstein\" needs the support, with {} points; it has {}",
          size, support.rows);
  require(std::ranges::all_of(support.values, [](double w) { return std::isfinite(w); }),
          "the support has a value that is not finite");
  distances_ = distances_between(support);
  order_ = order_on_a_line(support);
}

double RiskCalculator::worst_case(const double* g, const double* probabilities, double beta,
                                  double radius) {
  const std::span given(probabilities, law_.size());
  const double total = std::accumulate(given.begin(), given.end(), 0.0);
  require(beta > 0 && beta <= 1, "beta is {}, outside (0, 1]; use 0.05 for the worst 5 %", beta);
  require(radius >= 0, "radius is {}; give a number that is 0 or more", radius);
  require(std::ranges::min(given) >= 0 && std::abs(total - 1) <= 1e-6,
          "probabilities sum to {:.10g}, and the least is {}; give ones that are 0 or more and sum "
          "to 1",
          total, std::ranges::min(given));
  std::ranges::transform(given, law_.begin(), [&](double mass) { return mass / total; });
  std::copy_n(g, g_.size(), g_.begin());
  const bool is_boundless = std::isinf(radius) && kind_ != Ambiguity::kEmpirical;
  const AmbiguitySet set{is_boundless ? Ambiguity::kRobust : kind_,
                         {law_.data(), static_cast<int>(law_.size())},
                         beta,
                         radius,
                         distances_.data(),
                         order_.empty() ? nullptr : order_.data()};
  return worst_case_cvar(ScalarTeam{}, set, {g_.data()}, {scratch_.data()});
}

}  // namespace drmpc
