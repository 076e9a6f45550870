#include <glpk.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <limits>
#include <memory>
#include <span>

#include "tests/support/random_risk.hpp"

namespace drmpc {
namespace {

/// The definition as a linear program. Mass flows from each support
/// point to each other within the budget, and the tail takes the best `beta` of what arrives.
double linear_program(const RiskProblem& problem, const double* g) {
  const int n = problem.size();
  const std::unique_ptr<glp_prob, void (*)(glp_prob*)> owner(glp_create_prob(), glp_delete_prob);
  glp_prob* lp = owner.get();
  glp_set_obj_dir(lp, GLP_MAX);
  const int budget_row = 2 * n + 1;
  const int tail_row = 2 * n + 2;
  glp_add_rows(lp, tail_row);
  for (int i = 1; i <= n; ++i) {
    glp_set_row_bnds(lp, i, GLP_UP, 0, problem.mass[i - 1]);  // what leaves i
    glp_set_row_bnds(lp, n + i, GLP_UP, 0, 0);                // the tail at i, less what arrives
  }
  const double budget = problem.kind == Ambiguity::kEmpirical ? 0 : problem.radius;
  glp_set_row_bnds(lp, budget_row, problem.kind == Ambiguity::kRobust ? GLP_FR : GLP_UP, 0, budget);
  glp_set_row_bnds(lp, tail_row, GLP_FX, problem.beta, problem.beta);
  const auto add_column = [&](double gain, std::vector<int> rows, Vector entries) {
    const int column = glp_add_cols(lp, 1);
    glp_set_col_bnds(lp, column, GLP_LO, 0, 0);
    glp_set_obj_coef(lp, column, gain);
    rows.insert(rows.begin(), 0);  // GLPK counts from 1.
    entries.insert(entries.begin(), 0);
    glp_set_mat_col(lp, column, static_cast<int>(rows.size()) - 1, rows.data(), entries.data());
  };
  for (int to = 0; to < n; ++to) {
    add_column(g[to] / problem.beta, {n + 1 + to, tail_row}, {1, 1});
    for (int from = 0; from < n; ++from) {
      const double moved = from == to ? 0 : 1;
      const double price =
          problem.kind == Ambiguity::kWasserstein ? problem.distances[from * n + to] : moved;
      add_column(0, {1 + from, n + 1 + to, budget_row}, {1, -1, price});
    }
  }
  glp_smcp settings;
  glp_init_smcp(&settings);
  settings.msg_lev = GLP_MSG_OFF;
  settings.tol_bnd = settings.tol_dj = 1e-12;
  EXPECT_EQ(glp_simplex(lp, &settings), 0);
  EXPECT_EQ(glp_get_status(lp), GLP_OPT);
  return glp_get_obj_val(lp);
}

/// The least value of a convex function, by ternary search.
template <class Function>
double least_of(Function function, double low, double high) {
  for (int pass = 0; pass < 75; ++pass) {
    const double third = (high - low) / 3;
    if (function(low + third) < function(high - third)) {
      high -= third;
    } else {
      low += third;
    }
  }
  return function(low);
}

/// The KL set has no linear program. This is its dual as published, minimised by brute force.
double kl_dual(const RiskProblem& problem, const double* g) {
  const auto [low, high] = std::ranges::minmax(std::span(g, problem.size()));
  const auto at_threshold = [&, top = high](double eta) {
    const auto dual = [&](double a) {
      double product = std::exp(-problem.radius);
      for (int l = 0; l < problem.size(); ++l)
        product *= std::pow(a - std::max(g[l] - eta, 0.0), problem.mass[l]);
      return a - product;
    };
    return eta +
           least_of(dual, top - eta, (top - eta) / -std::expm1(-problem.radius)) / problem.beta;
  };
  return least_of(at_threshold, low, high);
}

TEST(Kl, EqualsItsDual) {
  for (unsigned seed = 0; seed < 160; ++seed) {
    const RiskProblem problem =
        random_risk_problem(Ambiguity::kKl, 1 + static_cast<int>(seed / 2 % 8), 3, seed);
    for (int i = 0; problem.radius > 0 && i < problem.g.rows; ++i) {
      const double expected = kl_dual(problem, problem.g[i]);
      for (const Probes& probes : cpu_probes()) {
        ASSERT_NEAR(solve(probes, problem).risk[i], expected, 1e-9) << probes << ", seed " << seed;
      }
    }
  }
}

double dot(const double* a, const double* b, int size) {
  return std::inner_product(a, a + size, b, 0.0);
}

class WorstCase : public testing::TestWithParam<Ambiguity> {};
class Polyhedral : public WorstCase {};

TEST_P(Polyhedral, EqualsTheLinearProgram) {
  for (unsigned seed = 0; seed < 240; ++seed) {
    const int size =
        seed < 228 ? 1 + static_cast<int>(seed / 2 % 12) : 31 + static_cast<int>(seed % 3);
    const RiskProblem problem = random_risk_problem(GetParam(), size, 9, seed);
    Vector expected;
    for (int i = 0; i < problem.g.rows; ++i)
      expected.push_back(linear_program(problem, problem.g[i]));
    for (const Probes& probes : cpu_probes()) {
      const RiskAnswer answer = solve(probes, problem);
      for (int i = 0; i < problem.g.rows; ++i) {
        ASSERT_NEAR(answer.risk[i], expected[i], 1e-9) << probes << ", seed " << seed;
      }
    }
  }
}

TEST_P(WorstCase, WeightsAreASubgradient) {
  const double slack = traits_of(GetParam()).is_light ? 1e-11 : 1e-7;
  for (unsigned seed = 0; seed < 200; ++seed) {
    const RiskProblem problem =
        random_risk_problem(GetParam(), 1 + static_cast<int>(seed % 11), 17, seed);
    const RiskAnswer answer = solve(cpu_probes().back(), problem);
    for (int i = 0; i < problem.g.rows; ++i) {
      ASSERT_NEAR(dot(answer.weights[i], problem.g[i], problem.size()), answer.risk[i], slack)
          << seed;
      for (int j = 0; j < problem.g.rows; ++j) {
        ASSERT_LE(dot(answer.weights[i], problem.g[j], problem.size()), answer.risk[j] + slack)
            << seed;
      }
    }
  }
}

TEST_P(WorstCase, AShortcutNeverChangesTheVerdict) {
  constexpr double kLimit = 0.9;
  for (unsigned seed = 0; seed < 200; ++seed) {
    const RiskProblem problem = random_risk_problem(GetParam(), 7, 17, seed);
    const Vector exact = solve(cpu_probes().back(), problem).risk;
    const Vector quick = solve(cpu_probes().back(), problem, {kLimit, kLimit}).risk;
    for (int i = 0; i < problem.g.rows; ++i) {
      ASSERT_GE(quick[i], exact[i]) << seed;
      ASSERT_EQ(quick[i] <= kLimit, exact[i] <= kLimit) << seed;
    }
  }
}

TEST_P(Polyhedral, FusedTeamsGiveTheSameBits) {
  for (unsigned seed = 0; seed < 100; ++seed) {
    const RiskProblem problem = random_risk_problem(GetParam(), 9, 33, seed);
    const RiskAnswer reference = solve(cpu_probes().front(), problem);
    for (const Probes& probes : cpu_probes()) {
      if (probes.name == std::string_view("portable")) continue;
      ASSERT_EQ(solve(probes, problem).risk, reference.risk) << probes << ", seed " << seed;
    }
  }
}

TEST_P(WorstCase, EachLaneIsSolvedAlone) {
  for (unsigned seed = 0; seed < 100; ++seed) {
    const RiskProblem problem = random_risk_problem(GetParam(), 9, 11, seed);
    const Vector alone = solve(cpu_probes().front(), problem).risk;
    const Vector together = solve(cpu_probes().back(), problem).risk;
    for (int i = 0; i < problem.g.rows; ++i) ASSERT_NEAR(together[i], alone[i], 1e-10) << seed;
  }
}

TEST_P(WorstCase, AtItsWidestItIsRobust) {
  for (unsigned seed = 0; GetParam() != Ambiguity::kEmpirical && seed < 100; ++seed) {
    RiskProblem problem = random_risk_problem(GetParam(), 6, 1, seed);
    problem.radius = robust_radius(problem.kind, problem.beta, problem.support);
    ASSERT_NEAR(solve(cpu_probes().front(), problem).risk[0], std::ranges::max(problem.g.values),
                1e-9)
        << seed;
  }
}

TEST_P(WorstCase, NanNeverReadsAsSafe) {
  RiskProblem problem = random_risk_problem(GetParam(), 5, 5, 2);
  for (int i = 0; i < 5; ++i) problem.g[i][i] = std::numeric_limits<double>::quiet_NaN();
  for (const Probes& probes : cpu_probes()) {
    for (const double risk : solve(probes, problem, {100, 100}).risk)
      EXPECT_FALSE(risk <= 100) << probes;
  }
}

std::vector<Ambiguity> all_sets() {
  std::vector<Ambiguity> kinds(static_cast<int>(Ambiguity::kCount));
  for (std::size_t kind = 0; kind < kinds.size(); ++kind)
    kinds[kind] = static_cast<Ambiguity>(kind);
  return kinds;
}

INSTANTIATE_TEST_SUITE_P(Sets, WorstCase, testing::ValuesIn(all_sets()));
INSTANTIATE_TEST_SUITE_P(Sets, Polyhedral,
                         testing::Values(Ambiguity::kTotalVariation, Ambiguity::kWasserstein,
                                         Ambiguity::kEmpirical, Ambiguity::kRobust));

// A budget of 0.1 carries 0.05 of mass over a distance of 2, which is a quarter of the tail.
TEST(Wasserstein, SpendsItsWholeRadiusOnTheTail) {
  RiskProblem problem{Ambiguity::kWasserstein,     0.2,   0.1, {1, 0, 0},
                      {0, 1, 2, 1, 0, 1, 2, 1, 0}, {1, 3}};
  problem.g.values = {0, 0, 1};
  problem.support = Matrix(3, 1);
  problem.support.values = {0, 1, 2};
  EXPECT_NEAR(solve(cpu_probes().front(), problem).risk[0], 0.25, 1e-15);
}

}  // namespace
}  // namespace drmpc
