// Seeded random inputs for the worst-case CVaR, rich in ties, empty points and extreme settings.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "host/model/ambiguity_view.hpp"
#include "host/support/eigen.hpp"
#include "tests/support/probes.hpp"

namespace drmpc {

struct RiskProblem {
  Ambiguity kind;
  double beta;
  double radius;
  Vector mass;
  Vector distances;
  Matrix g;  ///< A row for each input.
  Matrix support = {};

  int size() const { return g.columns; }
};

struct RiskAnswer {
  Vector risk;
  Matrix weights;
};

inline RiskProblem random_risk_problem(Ambiguity kind, int size, int count, unsigned seed) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> unit;
  const auto one_of = [&](const Vector& options) { return options[random() % options.size()]; };
  const auto draw = [&] { return seed % 2 == 0 ? 4 * unit(random) - 2 : one_of({-1, 0, 0.5, 2}); };
  RiskProblem problem{kind,
                      one_of({1, 0.2, 0.01, 0.05 + 0.9 * unit(random)}),
                      one_of({0, 0.001, 0.05, 0.3 * unit(random), unit(random), 5}),
                      Vector(size),
                      {},
                      Matrix(count, size)};
  for (double& mass : problem.mass) mass = one_of({0, 1, 2, 7});
  problem.mass[random() % size] += 1;
  const double total = std::accumulate(problem.mass.begin(), problem.mass.end(), 0.0);
  for (double& mass : problem.mass) mass /= total;
  for (double& value : problem.g.values) value = draw();

  Matrix& support = problem.support = Matrix(size, seed % 3 == 0 ? 1 : 2);
  for (double& value : support.values) value = draw();
  // g is a function of w, so no point may repeat.
  for (int i = 0; i < size; ++i) support[i][0] += i / 128.0;
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < size; ++j)
      problem.distances.push_back((as_eigen(support).row(i) - as_eigen(support).row(j)).norm());
  }
  return problem;
}

inline RiskAnswer solve(const Probes& probes, const RiskProblem& problem, Interest interest = {}) {
  RiskAnswer answer{Vector(problem.g.rows), Matrix(problem.g.rows, problem.size())};
  HostMemory arrays;
  AmbiguitySet set =
      make_ambiguity_set(problem.kind, problem.beta, problem.size(), problem.support, arrays);
  set.centre.mass = problem.mass.data();
  set.radius = problem.radius;
  Matrix scratch(2 * problem.size() + 1 + risk_scratch(set), kProbeLanes);
  probes.risk({set, interest, problem.g.rows, problem.g[0], answer.risk.data(), answer.weights[0],
               scratch[0]});
  return answer;
}

}  // namespace drmpc
