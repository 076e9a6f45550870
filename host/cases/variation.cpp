#include "host/cases/variation.hpp"

#include <algorithm>
#include <deque>
#include <mutex>
#include <numeric>

#include "host/cases/compile.hpp"
#include "host/cases/route.hpp"
#include "host/document/document.hpp"
#include "host/layout/draws/drawn_parameters.hpp"
#include "host/reading/agents.hpp"
#include "host/reading/read.hpp"
#include "host/reading/vary.hpp"
#include "host/support/errors.hpp"

namespace drmpc {
namespace {

/// Besides the nominal draw. More would be nearer to each draw, but each may take a whole search.
constexpr int kAnchors = 15;

/// The trajectory that a compiled scenario had to search for; it has no rows if there was none.
const Matrix& found_by_search(const CompiledScenario& scenario) {
  return scenario.controller.learns() ? scenario.initial
                                      : scenario.given->controller.prediction.route;
}

class Variation {
 public:
  Variation(const std::string& text, CompiledScenario nominal)
      : document_(parse_document(text, "the scenario")), varied_(nominal.varied) {
    restore_formulas(document_);
    document_.erase("requirement");
    Anchor& first = anchors_.emplace_back();
    for (const NamedDistribution& one : varied_) first.values.push_back(one.usual);
    first.points = found_by_search(nominal);
    nominal.study.seed = 0;
    const VariedParameters draws(nominal);
    // A study has no sequence with such a number.
    for (int k = 0; k < kAnchors; ++k) anchors_.emplace_back().values = draws.draw(~0U - k);
  }

  CompiledScenario compile_near(const Vector& values, const Watch& watch) {
    std::vector<int> order(anchors_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {},
                             [&](int k) { return distance(values, anchors_[k].values); });
    return compile_draw(values, watch,
                        [&](int rank) { return solve(anchors_[order[rank]], watch); });
  }

 private:
  struct Anchor {
    Vector values;
    std::optional<Matrix> points;
    std::mutex mutex;
  };

  /// The squared distance, in which each parameter's range has the length 1.
  double distance(const Vector& one, const Vector& other) const {
    double sum = 0;
    for (std::size_t k = 0; k < one.size(); ++k) {
      const double range = varied_[k].high - varied_[k].low;
      if (range > 0) sum += std::pow((one[k] - other[k]) / range, 2);
    }
    return sum;
  }

  Matrix solve(Anchor& anchor, const Watch& watch) {
    const std::scoped_lock lock(anchor.mutex);
    if (anchor.points) return *anchor.points;
    const Matrix nominal = anchors_.front().points.value_or(Matrix());
    try {
      const auto from_nominal = [&](int rank) { return rank == 0 ? nominal : Matrix(); };
      return anchor.points.emplace(
          found_by_search(compile_draw(anchor.values, watch, from_nominal)));
    } catch (const InputError&) {
      return anchor.points.emplace();
    }
  }

  CompiledScenario compile_draw(const Vector& values, const Watch& watch,
                                const std::function<Matrix(int)>& nearby) const {
    std::map<std::string, double> named;
    for (std::size_t k = 0; k < values.size(); ++k) named[varied_[k].name] = values[k];
    toml::table document = document_;
    const Key root([](const std::string& /*name*/) { return std::string("the scenario"); });
    apply_values(named, document, root);
    std::vector<Scenario> given;
    for_agents(document, root, [&](const Field& own, const std::string& agent) {
      given.push_back(read_scenario(own, Use::kStudy, agent));
    });
    Scenario& first = given.front();
    if (!first.is_agent()) first.mpc.nearby = nearby;
    if (!first.controller.learns()) return compile_with_route(std::move(first), watch);
    if (std::ranges::any_of(given,
                            [](const Scenario& one) { return one.mpc.initial_inputs.rows > 0; })) {
      try {
        return compile_all(given, {}, watch);
      } catch (const InputError&) {  // The inputs were chosen for the nominal values.
        for (Scenario& one : given) one.mpc.initial_inputs = {};
      }
    }
    return compile_all(std::move(given), {}, watch);
  }

  toml::table document_;
  std::vector<NamedDistribution> varied_;
  std::deque<Anchor> anchors_;
};

}  // namespace

void allow_variation(const std::string& text, CompiledScenario& nominal) {
  if (nominal.varied.empty()) return;
  nominal.with_values =
      std::bind_front(&Variation::compile_near, std::make_shared<Variation>(text, nominal));
}

}  // namespace drmpc
