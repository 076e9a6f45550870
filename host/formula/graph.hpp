// Formulas as one graph of shared subexpressions, with exact derivatives.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <tuple>
#include <vector>

#include "kernels/model/program.hpp"

namespace drmpc {

/// A node of a graph. Its arguments always have lower numbers.
using Expression = int;

using Knots = std::vector<Knot>;

class Graph {
 public:
  struct Node {
    Op op;  ///< A variable is a `kCopy` with no arguments.
    Expression a;
    Expression b;
    double constant;
  };

  /// Expression i, below `variables`, is slot i of the programs' lane array.
  explicit Graph(int variables = 0);

  const Node& operator[](Expression expression) const { return nodes_[expression]; }
  int variables() const { return variables_; }
  int size() const { return static_cast<int>(nodes_.size()); }
  bool is_constant(Expression expression) const { return nodes_[expression].op == Op::kConstant; }

  Expression constant(double value);
  /// A table is a constant, which only `Op::kLookUp` reads, as its second argument.
  Expression table(Knots knots);
  bool is_table(Expression expression) const;
  const Knots& knots_of(Expression table) const;
  /// A constant of the graph `from`, in this graph.
  Expression copy_constant(const Graph& from, Expression constant);
  /// An operation of one argument takes it twice. Constants are folded.
  Expression make(Op op, Expression a, Expression b);
  Expression make(Op op, Expression a) { return make(op, a, a); }
  /// sum + factor * term
  Expression add_scaled(Expression sum, double factor, Expression term);

  /// Builds `roots` of the graph `from`, which may be this one, with `values` in place of its first
  /// variables.
  std::vector<Expression> substitute(const Graph& from, std::span<const Expression> roots,
                                     std::span<const Expression> values);

  /// At a kink the derivative is that of one side, or for `abs` and `sqrt` at 0 it is 0.
  std::vector<Expression> derivatives(std::span<const Expression> of, Expression variable);
  /// For each node, whether any of `roots` depends on it.
  std::vector<bool> used_by(std::span<const Expression> roots) const;
  bool reads(std::span<const Expression> roots, Expression variable) const {
    return !roots.empty() && used_by(roots)[variable];
  }
  /// Expressions whose largest is `expression`: the branches of an outermost max, min or abs.
  std::vector<Expression> pieces(Expression expression);

 private:
  Expression intern(const Node& node);
  Expression intern(const std::shared_ptr<const Knots>& table);
  Expression chain(Expression expression, Expression da, Expression db);
  std::vector<Expression> branches(Expression expression, bool largest, int depth);

  int variables_;
  std::vector<Node> nodes_;
  std::vector<std::shared_ptr<const Knots>> tables_;
  std::map<std::tuple<Op, Expression, Expression, std::uint64_t>, Expression> known_;
};

}  // namespace drmpc
