#include "host/formula/affine.hpp"

namespace drmpc {
namespace {

class AffineBuilder {
 public:
  AffineBuilder(Graph& graph, std::span<const Expression> reaches)
      : graph_(graph), reaches_(reaches) {}

  AffineForm exact(Expression value) const {
    return {value, std::vector(reaches_.size(), zero_), zero_, {value, value}};
  }

  AffineForm of(Op op, AffineForm a, AffineForm b, bool is_square) {
    const bool is_linear = op == Op::kAdd || op == Op::kSubtract || op == Op::kNegate ||
                           (op == Op::kMultiply && (is_exact(a) || is_exact(b))) ||
                           (op == Op::kDivide && is_exact(b));
    if (!is_linear) {
      a.range = tightest_range(a);
      b.range = tightest_range(b);
    }
    note_domain(op, a, b);
    if (is_exact(a) && is_exact(b)) return exact(make(op, a.centre, b.centre));
    const Enclosure range = enclose(graph_, op, a.range, b.range, is_square);
    AffineForm form = model(op, a, b, is_square);
    form.range = range;
    return is_linear ? form : or_its_range(form);
  }

  Enclosure tightest_range(const AffineForm& form) const {
    if (is_exact(form)) return form.range;
    const auto [low, high] = form.range;
    const Expression least = minus(form.centre, reach(form));
    const Expression most = plus(form.centre, reach(form));
    const Expression raised = choose(above(least, low), make(Op::kMin, least, high), low);
    return {raised, choose(above(high, most), make(Op::kMax, most, raised), high)};
  }

  Expression may_be_undefined() const { return may_be_undefined_; }
  Expression is_undefined() const { return is_undefined_; }

 private:
  Expression make(Op op, Expression a, Expression b) const { return graph_.make(op, a, b); }
  Expression number(double value) const { return graph_.constant(value); }
  Expression plus(Expression a, Expression b) const { return make(Op::kAdd, a, b); }
  Expression minus(Expression a, Expression b) const { return make(Op::kSubtract, a, b); }
  /// The product is 0 if `a` is, even where `b` is not finite.
  Expression times(Expression a, Expression b) const { return make(Op::kGate, a, b); }
  Expression half(Expression a) const { return times(number(0.5), a); }
  Expression size(Expression a) const { return graph_.make(Op::kAbs, a); }
  Expression above(Expression a, Expression b) const { return make(Op::kAbove, a, b); }
  Expression choose(Expression condition, Expression yes, Expression no) const {
    return plus(times(condition, yes), times(minus(one_, condition), no));
  }

  static bool is_exact(const AffineForm& form) { return form.range.low == form.range.high; }

  /// The most by which the linear part differs from the centre.
  Expression radius(const AffineForm& form) const {
    Expression sum = zero_;
    for (std::size_t i = 0; i < reaches_.size(); ++i)
      sum = plus(sum, times(reaches_[i], size(form.derivatives[i])));
    return sum;
  }
  Expression reach(const AffineForm& form) const { return plus(radius(form), form.error); }

  /// offset + p a + q b, with an added error.
  AffineForm combine(Expression p, const AffineForm& a, Expression q, const AffineForm& b,
                     Expression offset, Expression error) const {
    AffineForm sum = exact(plus(plus(times(p, a.centre), times(q, b.centre)), offset));
    for (std::size_t i = 0; i < reaches_.size(); ++i)
      sum.derivatives[i] = plus(times(p, a.derivatives[i]), times(q, b.derivatives[i]));
    sum.error = plus(plus(times(size(p), a.error), times(size(q), b.error)), error);
    return sum;
  }
  AffineForm scale(Expression p, const AffineForm& a, Expression offset, Expression error) const {
    return combine(p, a, zero_, a, offset, error);
  }

  AffineForm product(const AffineForm& a, const AffineForm& b, bool is_square) const {
    const Expression both = times(reach(a), reach(b));
    const Expression offset = minus(is_square ? half(both) : zero_, times(a.centre, b.centre));
    return combine(b.centre, a, a.centre, b, offset, is_square ? half(both) : both);
  }

  /// For a function that is convex or concave on the range of `a`. It departs from its secant on
  /// one side only, and nowhere by more than twice what it does in the middle.
  template <class Function>
  AffineForm along_secant(const AffineForm& a, Function function) const {
    const auto [low, high] = a.range;
    const Expression middle = half(plus(low, high));
    const Expression slope =
        make(Op::kRatio, minus(function(high), function(low)), minus(high, low));
    const Expression bulge = minus(function(middle), half(plus(function(low), function(high))));
    return scale(slope, a, minus(function(middle), times(slope, middle)), size(bulge));
  }

  /// For a function whose second derivative is at most 1 in size.
  AffineForm along_tangent(const AffineForm& a, Op op, Expression slope) const {
    return scale(slope, a, minus(graph_.make(op, a.centre), times(slope, a.centre)),
                 half(times(reach(a), reach(a))));
  }

  /// The larger of two is their convex combination, plus up to `bend` where they cross.
  AffineForm larger(const AffineForm& a, const AffineForm& b) const {
    AffineForm difference = combine(one_, a, number(-1), b, zero_, zero_);
    difference.range = enclose(graph_, Op::kSubtract, a.range, b.range, false);
    const Enclosure range = tightest_range(difference);
    const Expression below = make(Op::kMax, graph_.make(Op::kNegate, range.low), zero_);
    const Expression weight =
        minus(one_, make(Op::kRatio, below, plus(below, make(Op::kMax, range.high, zero_))));
    const Expression bend = half(times(weight, below));
    return combine(weight, a, minus(one_, weight), b, bend, bend);
  }

  AffineForm negated(const AffineForm& a) const {
    AffineForm form = scale(number(-1), a, zero_, zero_);
    form.range = enclose(graph_, Op::kNegate, a.range, a.range, false);
    return form;
  }

  /// No bound where the range of `a` has 0 inside it.
  AffineForm unless_across_zero(AffineForm form, const AffineForm& a) const {
    const Expression crosses = times(above(zero_, a.range.low), above(a.range.high, zero_));
    form.error = plus(form.error, times(crosses, number(kInfinity)));
    return form;
  }

  AffineForm model(Op op, const AffineForm& a, const AffineForm& b, bool is_square) const {
    const auto itself = [&](Expression x) { return graph_.make(op, x); };
    switch (op) {
      case Op::kAdd:
        return combine(one_, a, one_, b, zero_, zero_);
      case Op::kSubtract:
        return combine(one_, a, number(-1), b, zero_, zero_);
      case Op::kNegate:
        return negated(a);
      case Op::kGate:
      case Op::kMultiply:
        if (is_exact(a)) return scale(a.centre, b, zero_, zero_);
        return is_exact(b) ? scale(b.centre, a, zero_, zero_) : product(a, b, is_square);
      case Op::kDivide: {
        const auto inverse = [&](Expression x) { return make(Op::kDivide, one_, x); };
        if (is_exact(b)) return scale(inverse(b.centre), a, zero_, zero_);
        return product(a, unless_across_zero(along_secant(b, inverse), b), false);
      }
      case Op::kMax:
        return larger(a, b);
      case Op::kMin:
        return scale(number(-1), larger(negated(a), negated(b)), zero_, zero_);
      case Op::kAbs:
        return larger(a, negated(a));
      case Op::kSqrt:
      case Op::kLog:
      case Op::kExp:
        return along_secant(a, itself);
      case Op::kSin:
        return along_tangent(a, op, graph_.make(Op::kCos, a.centre));
      case Op::kCos:
        return along_tangent(a, op, graph_.make(Op::kNegate, graph_.make(Op::kSin, a.centre)));
      case Op::kTanh:
        return along_tangent(a, op, minus(one_, times(itself(a.centre), itself(a.centre))));
      case Op::kPower:
        if (is_exact(a))
          return along_secant(b, [&](Expression x) { return make(op, a.centre, x); });
        if (is_exact(b))
          return unless_across_zero(
              along_secant(a, [&](Expression x) { return make(op, x, b.centre); }), a);
        [[fallthrough]];
      default:  // The range alone bounds the rest.
        return {zero_, std::vector(reaches_.size(), zero_), number(kInfinity), {}};
    }
  }

  /// Drops the linear part where the range says more, as it does if the error is NaN.
  AffineForm or_its_range(AffineForm form) const {
    const Expression spread = half(minus(form.range.high, form.range.low));
    const Expression helps = above(spread, plus(form.error, minus(form.centre, form.centre)));
    form.centre = choose(helps, form.centre, plus(form.range.low, spread));
    form.error = choose(helps, form.error, spread);
    for (Expression& slope : form.derivatives) slope = times(helps, slope);
    return form;
  }

  void note_domain(Op op, const AffineForm& a, const AffineForm& b) {
    if (op != Op::kSqrt && op != Op::kLog && op != Op::kPower) return;
    // A negative number has whole powers, but an exponent that varies is not whole.
    const Expression refuses =
        op != Op::kPower || !is_exact(b)
            ? one_
            : above(size(minus(b.centre, graph_.make(Op::kRound, b.centre))), zero_);
    may_be_undefined_ =
        make(Op::kMax, may_be_undefined_, times(refuses, above(zero_, a.range.low)));
    if (op != Op::kPower || is_exact(b))
      is_undefined_ = make(Op::kMax, is_undefined_, times(refuses, above(zero_, a.range.high)));
  }

  Graph& graph_;
  std::span<const Expression> reaches_;
  Expression zero_ = number(0);
  Expression one_ = number(1);
  Expression may_be_undefined_ = zero_;
  Expression is_undefined_ = zero_;
};

}  // namespace

AffineForms affine_forms(Graph& graph, const Graph& from, std::span<const Expression> roots,
                         std::span<const AffineForm> variables,
                         std::span<const Expression> reaches) {
  AffineBuilder builder(graph, reaches);
  const std::vector<bool> used = from.used_by(roots);
  std::vector<AffineForm> forms(variables.begin(), variables.end());
  forms.resize(used.size());
  for (Expression at = from.variables(); at < std::ssize(used); ++at) {
    if (!used[at]) continue;
    const Graph::Node& node = from[at];
    forms[at] = from.is_constant(at)
                    ? builder.exact(graph.copy_constant(from, at))
                    : builder.of(node.op, forms[node.a], forms[node.b], node.a == node.b);
  }
  AffineForms result{{}, builder.may_be_undefined(), builder.is_undefined()};
  for (const Expression root : roots)
    result.of_roots.emplace_back(forms[root]).range = builder.tightest_range(forms[root]);
  return result;
}

}  // namespace drmpc
