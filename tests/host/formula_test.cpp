#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <numbers>
#include <random>

#include "host/formula/batch.hpp"
#include "host/formula/convexity.hpp"
#include "host/formula/enclosure.hpp"
#include "host/formula/interval.hpp"
#include "host/formula/parse.hpp"
#include "tests/support/run_formula.hpp"

namespace drmpc {
namespace {

double value_of(std::string_view text, double x = 3, double y = -2) {
  Graph graph(2);
  return run_formula(graph, {parse_formula(text, kXAndY, graph)}, x, y)[0];
}

std::string fault_in(std::string_view text) {
  try {
    value_of(text);
  } catch (const FormulaError& error) {
    return std::to_string(error.position) + ": " + error.what();
  }
  return "no fault";
}

std::string random_composite(std::mt19937& random, int depth) {
  const std::array leaves{"x", "y", "0", "2", "(-1.5)"};
  if (depth == 0) return leaves.at(random() % leaves.size());
  const std::string a = random_composite(random, depth - 1);
  const std::string b = random_composite(random, static_cast<int>(random() % depth));
  const std::array forms{a + " + " + b,
                         a + " - " + b,
                         b + " - " + a,
                         a + " * " + b,
                         b + " / " + a,
                         "-" + a,
                         a + "^2",
                         "abs(" + a + ")",
                         "exp(" + a + ")",
                         "sin(" + a + ")",
                         "max(" + a + ", " + b + ")",
                         "min(" + b + ", " + a + ")",
                         "hypot(" + a + ", " + b + ")"};
  return "(" + forms.at(random() % forms.size()) + ")";
}

TEST(Formula, WhatIsCalledConcaveLiesAboveItsChords) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> place(-3, 3);
  int concave = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    Graph graph(2);
    const std::string text = random_composite(random, 3);
    const Expression f = parse_formula(text, kXAndY, graph);
    if (!are_concave(graph, {&f, 1}, std::array{0})) continue;
    concave += graph.reads({&f, 1}, 0) ? 1 : 0;
    for (int chord = 0; chord < 10; ++chord) {
      const auto [a, b, y] = std::array{place(random), place(random), place(random)};
      const double mean = (run_formula(graph, {f}, a, y)[0] + run_formula(graph, {f}, b, y)[0]) / 2;
      EXPECT_FALSE(run_formula(graph, {f}, (a + b) / 2, y)[0] < mean - 1e-9 * (1 + std::abs(mean)))
          << text;
    }
  }
  EXPECT_GT(concave, 100);
}

TEST(Formula, ABatchGivesWhatEachValueGivesAlone) {
  std::mt19937 random(2);
  for (int trial = 0; trial < 500; ++trial) {
    Graph graph(2);
    const std::string text = random_composite(random, 4);
    const Expression f = parse_formula(text, kXAndY, graph);
    const std::vector outputs{f, graph.derivatives({&f, 1}, 0)[0], f, 1, 0};
    const CompiledBatch batch = compile_batch(graph, outputs, 1, 0);
    const BatchProgram program{
        {batch.shared.code.data(), static_cast<int>(batch.shared.code.size()), 0},
        batch.code.data(),
        static_cast<int>(batch.code.size()),
        batch.first_input,
        batch.first_output};
    std::vector<double> slots(batch.slots, 0.7);
    for (int k = 0; k < kBatchSize; ++k) slots[batch.first_input + k] = k - 2.5;
    const int count = 1 + trial % kBatchSize;
    const double* found = run(program, LaneArray<ScalarTeam>{slots.data()}, count).data;
    for (int k = 0; k < count; ++k) {
      for (int i = 0; const double alone : run_formula(graph, outputs, 0.7, k - 2.5)) {
        const double own = found[kBatchSize * i++ + k];
        const double slack = i == 2 ? 1e-12 * (1 + std::abs(alone)) : 0;  // A derivative is fused.
        EXPECT_TRUE(own == alone || std::abs(own - alone) <= slack ||
                    (std::isnan(own) && std::isnan(alone)))
            << text;
      }
    }
  }
}

TEST(Formula, ElementaryFunctionsAgreeWithTheCLibrary) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> unit(-1, 1);
  const auto agrees = [](Op op, double x, double wanted) {
    return apply(op, x, x) == wanted ||
           std::abs(apply(op, x, x) - wanted) <= 1e-15 * std::abs(wanted) + 1e-320;
  };
  for (int trial = 0; trial < 200'000; ++trial) {
    const double x = unit(random) * std::pow(10, 6 * unit(random));
    ASSERT_TRUE(agrees(Op::kSin, x, std::sin(x)) && agrees(Op::kCos, x, std::cos(x)) &&
                agrees(Op::kTan, x, std::tan(x)) && agrees(Op::kTanh, x, std::tanh(x)) &&
                agrees(Op::kExp, x, std::exp(x)))
        << x;
  }
  EXPECT_EQ(value_of("cos(x) + exp(x) + sin(x) + tanh(x)", 0), 2);
  EXPECT_EQ(value_of("exp(-x) + tanh(x)", kInfinity), 1);
  EXPECT_EQ(value_of("exp(x)", kInfinity), kInfinity);
  for (const char* text : {"sin(x)", "cos(x)", "tan(x)", "tanh(x)", "exp(x)"})
    EXPECT_TRUE(std::isnan(value_of(text, kNan))) << text;
  EXPECT_TRUE(std::isnan(value_of("cos(x)", kInfinity)));
}

TEST(Formula, LogarithmsAgreeWithTheCLibrary) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> unit(-1, 1);
  const auto error = [](double found, double wanted) {
    return found == wanted ? 0 : std::abs(found / wanted - 1);
  };
  for (int trial = 0; trial < 200'000; ++trial) {
    const double wide = std::pow(10, 300 * unit(random));
    const double small = unit(random) * std::pow(10, 9 * unit(random) - 9);
    ASSERT_LT(std::max({error(logarithm(wide), std::log(wide)),
                        error(logarithm(1 + small), std::log(1 + small)),
                        error(log_of_one_plus(wide), std::log1p(wide)),
                        error(log_of_one_plus(small), std::log1p(small)),
                        error(exponential_less_one(50 * small), std::expm1(50 * small))}),
              6e-16)
        << wide << ' ' << small;
  }
  EXPECT_EQ(logarithm(1.0), 0);
  EXPECT_EQ(log_of_one_plus(-1.0), -kInfinity);
  EXPECT_EQ(log_of_one_plus(kInfinity), kInfinity);
  EXPECT_EQ(exponential_less_one(-kInfinity), -1);
  EXPECT_TRUE(std::isnan(logarithm(-1.0)));
}

TEST(Formula, CompilingForSpeedKeepsAValuesBits) {
  std::mt19937 random(2);
  std::uniform_real_distribution<double> place(-3, 3);
  for (int trial = 0; trial < 2000; ++trial) {
    Graph graph(2);
    const std::string text = random_composite(random, 4);
    const Expression f = parse_formula(text, kXAndY, graph);
    std::vector<double> values{place(random), place(random)};
    for (Expression at = 2; at < graph.size(); ++at) {
      const auto [op, a, b, constant] = graph[at];
      values.push_back(graph.is_constant(at) ? constant : apply(op, values[a], values[b]));
    }
    const double fast = run_formula(graph, {f}, values[0], values[1])[0];
    ASSERT_TRUE(fast == values[f] || (std::isnan(fast) && std::isnan(values[f]))) << text;
  }
}

TEST(Formula, FollowsTheRulesOfArithmetic) {
  EXPECT_EQ(value_of("1 + 2 * x - y / 4"), 7.5);
  EXPECT_EQ(value_of("x - y - 1"), 4);
  EXPECT_EQ(value_of("12 / x / y"), -2);
  EXPECT_EQ(value_of("-x^2"), -9);
  EXPECT_EQ(value_of("2^x^2"), 512);
  EXPECT_EQ(value_of("y^-2 + y**3"), -7.75);
  EXPECT_EQ(value_of("max(y, 1, x, 2) + min(x, y) + hypot(x, 4, 12) + abs(y)"), 16);
  EXPECT_EQ(value_of(" .5e1\n* +x"), 15);
  EXPECT_DOUBLE_EQ(value_of("4 * atan(1) + atan2(0, y) - pi"), std::numbers::pi);
}

TEST(Formula, IntervalsHoldEveryValue) {
  std::mt19937 random(0);
  std::uniform_real_distribution<double> fraction(0, 1);
  for (const char* text :
       {"x * y - x^2", "x / y", "sin(3 * x) * cos(y)", "tan(x) + tanh(y)", "x^y", "x^-3",
        "atan2(x, y)", "sqrt(x) + log(y)", "exp(-x) * abs(y)", "min(x, y) - max(x, 1)"}) {
    Graph graph(2);
    const Expression root = parse_formula(text, kXAndY, graph);
    for (int trial = 0; trial < 300; ++trial) {
      std::vector<Interval> box;
      for (const double low : {8 * fraction(random) - 4, 8 * fraction(random) - 4})
        box.push_back({low, low + 4 * fraction(random) * fraction(random)});
      const Interval bound = enclose(graph, {&root, 1}, box).front();
      Graph bounds(2);  // The same bounds as formulas of the box's lowest corner.
      std::vector<Enclosure> sides;
      for (const Expression i : {0, 1})
        sides.push_back({i, bounds.make(Op::kAdd, i, bounds.constant(box[i].high - box[i].low))});
      const auto [low, high] = enclose(bounds, graph, {&root, 1}, sides).front();
      const std::vector<double> built = run_formula(bounds, {low, high}, box[0].low, box[1].low);
      for (int point = 0; point < 10; ++point) {
        const double value =
            run_formula(graph, {root}, std::lerp(box[0].low, box[0].high, fraction(random)),
                        std::lerp(box[1].low, box[1].high, fraction(random)))[0];
        EXPECT_FALSE(value < bound.low - 1e-12 || value > bound.high + 1e-12) << text;
        EXPECT_FALSE(value < built[0] - 1e-12 || value > built[1] + 1e-12) << text;
      }
    }
  }
}

TEST(Formula, NanIsNeverLost) {
  for (const char* text :
       {"max(sqrt(y), 1)", "max(1, sqrt(y))", "min(log(y), 1)", "min(1, log(y))", "0 * sqrt(y)"}) {
    EXPECT_TRUE(std::isnan(value_of(text))) << text;
  }
}

TEST(Formula, AFaultHasItsPlace) {
  EXPECT_EQ(fault_in("x + yy"), R"(4: "yy" is not known in this formula; did you mean "y"?)");
  EXPECT_EQ(fault_in("sine(x)"), R"(0: "sine" is not a function; did you mean "sin"?)");
  EXPECT_TRUE(fault_in("2 x").starts_with("2: an operator"));
  EXPECT_TRUE(fault_in("(x + 1").starts_with("6: an operator or a closing bracket"));
  EXPECT_TRUE(fault_in("x + 1)").starts_with("5: this bracket"));
  EXPECT_TRUE(fault_in("x *").starts_with("3: a number"));
  EXPECT_TRUE(fault_in("1e999").starts_with("0: this is not a number"));
  EXPECT_TRUE(fault_in("1 + max(x)").starts_with("4: max has 1 arguments"));
  EXPECT_TRUE(fault_in(std::string(5000, '(')).starts_with("100: it is nested"));
}

/// A random formula of x and y that is finite everywhere.
std::string random_formula(std::mt19937& random, int depth) {
  const std::vector<std::string> leaves{"x", "y", "0.7", "x", "y", "2"};
  const std::vector<std::string> forms{"(@ + @)",        "(@ - @)",
                                       "(@ * @)",        "(@ / (2 + @^2))",
                                       "(-@)",           "sin(@)",
                                       "cos(@)",         "tan(0.9 * tanh(@))",
                                       "atan(@)",        "atan2(@, 1.5 + sin(@))",
                                       "exp(cos(@))",    "log(1 + @^2)",
                                       "sqrt(1 + @^4)",  "abs(@)",
                                       "hypot(@, @, 1)", "min(@, @)",
                                       "max(@, @, @)",   "((2 + sin(@))^cos(@))"};
  if (depth == 0) return leaves[random() % leaves.size()];
  std::string text;
  for (const char letter : forms[random() % forms.size()]) {
    text += letter == '@' ? random_formula(random, depth - 1) : std::string(1, letter);
  }
  return text;
}

TEST(Formula, DerivativesMatchFiniteDifferencesAndPiecesMatchTheWhole) {
  constexpr double kStep = 1e-6;
  std::mt19937 random(1);
  std::uniform_real_distribution<double> anywhere(-2, 2);
  for (int trial = 0; trial < 3000; ++trial) {
    const std::string text = random_formula(random, 1 + trial % 4);
    Graph graph(2);
    const Expression f = parse_formula(text, kXAndY, graph);
    const std::vector<Expression> all{f, graph.derivatives({&f, 1}, 0)[0],
                                      graph.derivatives({&f, 1}, 1)[0]};
    const double x = anywhere(random);
    const double y = anywhere(random);
    const auto at = [&](double dx, double dy) {
      return run_formula(graph, {f}, x + dx, y + dy)[0];
    };
    const std::vector<double> exact = run_formula(graph, all, x, y);
    const double tolerance =
        1e-6 * (1 + std::abs(exact[0]) + std::abs(exact[1]) + std::abs(exact[2]));
    ASSERT_NEAR(exact[1], (at(kStep, 0) - at(-kStep, 0)) / (2 * kStep), tolerance) << text;
    ASSERT_NEAR(exact[2], (at(0, kStep) - at(0, -kStep)) / (2 * kStep), tolerance) << text;
    const std::vector<Expression> pieces = graph.pieces(f);
    ASSERT_EQ(std::ranges::max(run_formula(graph, pieces, x, y)), exact[0]) << text;
  }
}

TEST(Formula, ADerivativeCanBeDifferentiatedAgain) {
  Graph graph(2);
  const Expression f = parse_formula("3 * x^2 * y + log(x) + x / y", kXAndY, graph);
  const std::vector<Expression> slope = graph.derivatives({&f, 1}, 0);
  EXPECT_DOUBLE_EQ(run_formula(graph, graph.derivatives(slope, 0), 2, 4)[0], 6 * 4 - 1.0 / 4);
  EXPECT_DOUBLE_EQ(run_formula(graph, graph.derivatives(slope, 1), 2, 4)[0], 6 * 2 - 1.0 / 16);
}

TEST(Formula, ANormHasAFiniteGradientAtItsKink) {
  Graph graph(2);
  const Expression f =
      parse_formula("hypot(x, y) + sqrt(x^2) + abs(y) + max(1, log(x^2))", kXAndY, graph);
  const std::vector<Expression> slope = graph.derivatives({&f, 1}, 0);
  EXPECT_EQ(run_formula(graph, slope, 0, 0)[0], 0);
}

}  // namespace
}  // namespace drmpc
