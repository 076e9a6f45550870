#include "host/formula/parse.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <numbers>

#include "host/formula/functions.hpp"
#include "host/support/suggestion.hpp"

namespace drmpc {
namespace {

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

/// Any byte of a UTF-8 letter counts, so that a state may be called θ.
bool is_word_letter(char letter) {
  const auto code = static_cast<unsigned char>(letter);
  return is_digit(letter) || letter == '_' || ((code | 0x20U) >= 'a' && (code | 0x20U) <= 'z') ||
         code >= 0x80;
}

/// Recursive descent. As in mathematics, -x^2 is -(x^2), and a^b^c is a^(b^c).
class Parser {
 public:
  Parser(std::string_view text, const Names& names, Graph& graph)
      : text_(text), names_(names), graph_(graph) {
    if (text_.size() > kFormulaLength) {
      throw FormulaError(kFormulaLength,
                         fmt::format("it is over {} characters long", kFormulaLength));
    }
  }

  Expression whole() {
    const Expression result = sum();
    finish();
    return result;
  }

  std::vector<Relation> comparisons() {
    std::vector<Relation> all;
    chain([&](std::string_view sign, Expression excess, std::size_t place) {
      if (sign.size() == 1)
        throw FormulaError(
            place,
            fmt::format(
                "strict comparisons are not supported, since a limit may be reached; write {}=",
                sign));
      all.push_back({excess, sign == "==", graph_.constant(1)});
    });
    const Expression when = take("when") ? condition(/*may_be_nan=*/false) : graph_.constant(1);
    finish();
    for (Relation& one : all) one.when = when;
    return all;
  }

 private:
  void finish() {
    if (peek() == ')') throw FormulaError(at_, "this bracket closes nothing; remove it");
    if (peek() == '<' || peek() == '>')
      throw FormulaError(at_, "a number is needed, and not a comparison; for a <= b, write a - b");
    if (const std::size_t place = at_; take("and ") || take("or ") || take("&") || take("|"))
      throw FormulaError(place,
                         "comparisons cannot be joined; for a <= 1 and b <= 2, write max(a - 1, b "
                         "- 2) <= 0, and for either of them use min");
    if (at_ < text_.size()) throw FormulaError(at_, "an operator is needed here: + - * / or ^");
  }

  /// 1 where a chain of comparisons holds, and 0 elsewhere.
  Expression condition(bool may_be_nan) {
    Expression all = graph_.constant(1);
    chain([&](std::string_view sign, Expression excess, std::size_t /*place*/) {
      const Expression zero = graph_.constant(0);
      const Expression fails =
          graph_.make(Op::kAbove, sign == "==" ? graph_.make(Op::kAbs, excess) : excess, zero);
      Expression holds = sign.size() == 1 ? graph_.make(Op::kAbove, zero, excess)
                                          : graph_.make(Op::kSubtract, graph_.constant(1), fails);
      if (may_be_nan) holds = graph_.make(Op::kAdd, holds, zero_if_defined(graph_, excess));
      all = graph_.make(Op::kMultiply, all, holds);
    });
    return all;
  }

  /// Calls `add(sign, excess, its place)` for each sign.
  template <class Add>
  void chain(Add add) {
    Expression left = sum();
    for (bool is_first = true;; is_first = false) {
      peek();
      const std::size_t place = at_;
      if (!take("<=") && !take(">=") && !take("==") && !take("<") && !take(">")) {
        if (is_first) throw FormulaError(at_, "a comparison is needed here: <=, >= or ==");
        return;
      }
      const std::string_view sign = text_.substr(place, at_ - place);
      const Expression right = sum();
      add(sign,
          sign[0] == '>' ? graph_.make(Op::kSubtract, right, left)
                         : graph_.make(Op::kSubtract, left, right),
          place);
      left = right;
    }
  }

  char peek() {
    at_ = std::min(text_.find_first_not_of(" \t\r\n", at_), text_.size());
    return at_ < text_.size() ? text_[at_] : '\0';
  }

  bool take(std::string_view symbol) {
    peek();
    if (!text_.substr(at_).starts_with(symbol)) return false;
    at_ += symbol.size();
    return true;
  }

  void close() {
    if (!take(")")) throw FormulaError(at_, "an operator or a closing bracket is needed here");
  }

  Expression sum() {
    Expression left = product();
    while (peek() == '+' || peek() == '-') {
      const Op op = text_[at_++] == '+' ? Op::kAdd : Op::kSubtract;
      left = graph_.make(op, left, product());
    }
    return left;
  }

  Expression product() {
    Expression left = signed_power();
    while (peek() == '*' || peek() == '/') {
      const Op op = text_[at_++] == '*' ? Op::kMultiply : Op::kDivide;
      left = graph_.make(op, left, signed_power());
    }
    return left;
  }

  Expression signed_power() {
    if (++depth_ > kFormulaDepth) {
      throw FormulaError(at_, fmt::format("it is nested over {} deep; simplify it", kFormulaDepth));
    }
    Expression result = 0;
    if (take("-")) {
      result = graph_.make(Op::kNegate, signed_power());
    } else if (take("+")) {
      result = signed_power();
    } else {
      result = atom();
      if (take("^") || take("**")) result = power(result, signed_power());
    }
    --depth_;
    return result;
  }

  /// A small whole power is a product, which is quicker and is smooth through 0.
  Expression power(Expression base, Expression exponent) {
    const double value = graph_[exponent].constant;
    if (!graph_.is_constant(exponent) || value < 1 || value > 16 || value != std::floor(value)) {
      return graph_.make(Op::kPower, base, exponent);
    }
    Expression result = base;
    for (int factors = 1; factors < value; ++factors)
      result = graph_.make(Op::kMultiply, result, base);
    return result;
  }

  Expression atom() {
    if (take("(")) {
      const Expression inner = sum();
      close();
      return inner;
    }
    if (is_digit(peek()) || peek() == '.') return number();
    const std::size_t start = at_;
    while (at_ < text_.size() && is_word_letter(text_[at_])) ++at_;
    if (at_ == start)
      throw FormulaError(at_, "a number, a name or an opening bracket is needed here");
    const std::string_view word = text_.substr(start, at_ - start);
    return take("(") ? call(word, start) : named(word, start);
  }

  Expression number() {
    double value = 0;
    const char* first = &text_[at_];
    const auto [end, error] = std::from_chars(first, first + (text_.size() - at_), value);
    if (error != std::errc{})
      throw FormulaError(at_, "this is not a number that double precision can hold");
    at_ += end - first;
    return graph_.constant(value);
  }

  Expression named(std::string_view word, std::size_t start) {
    if (const auto found = names_.find(word); found != names_.end()) return found->second;
    if (word == "pi") return graph_.constant(std::numbers::pi);
    if (std::ranges::count(functions(), word, &Function::name) > 0)
      throw FormulaError(start, fmt::format("{0} is a function; write {0}(...)", word));
    if (names_.contains(table_name(word)))
      throw FormulaError(start, fmt::format("{0} is a table; write {0}(...), as in {0}(t)", word));
    std::vector<std::string_view> known;
    for (const auto& [name, expression] : names_) {
      if (!graph_.is_table(expression)) known.push_back(name);
    }
    known.emplace_back("pi");
    throw FormulaError(start, fmt::format("\"{}\" is not known in this formula; {}", word,
                                          suggestion(word, known)));
  }

  Expression call(std::string_view word, std::size_t start) {
    const auto table = names_.find(table_name(word));
    const auto function = std::ranges::find(functions(), word, &Function::name);
    if (table == names_.end() && function == functions().end()) {
      std::vector<std::string_view> known = function_names();
      for (const auto& [name, expression] : names_) {
        if (graph_.is_table(expression)) known.emplace_back(name.data(), name.size() - 1);
      }
      throw FormulaError(start, fmt::format("\"{}\" is not a function; {}", word,
                                            suggestion(word == "ln" ? "log" : word, known)));
    }
    std::vector<Expression> arguments{word == "if" ? condition(/*may_be_nan=*/true) : sum()};
    while (take(",")) arguments.push_back(sum());
    close();
    const int wanted = table != names_.end() ? 1 : function->arguments;
    const bool takes_any = wanted == Function::kTwoOrMore;
    if (takes_any ? arguments.size() < 2 : std::ssize(arguments) != wanted) {
      throw FormulaError(start, fmt::format("{} has {} arguments; give {}", word, arguments.size(),
                                            takes_any ? "2 or more" : std::to_string(wanted)));
    }
    return table != names_.end() ? graph_.make(Op::kLookUp, arguments[0], table->second)
                                 : function->build(graph_, arguments);
  }

  std::string_view text_;
  const Names& names_;
  Graph& graph_;
  std::size_t at_ = 0;
  int depth_ = 0;
};

}  // namespace

std::vector<std::string_view> function_names() {
  std::vector<std::string_view> names(functions().size());
  std::ranges::transform(functions(), names.begin(), &Function::name);
  return names;
}

bool is_free_name(std::string_view name) {
  const auto reserves = [&](const Function& one) { return one.is_reserved && one.name == name; };
  return !name.empty() && !is_digit(name.front()) && std::ranges::all_of(name, is_word_letter) &&
         name != "pi" && std::ranges::none_of(functions(), reserves);
}

Expression parse_formula(std::string_view text, const Names& names, Graph& graph) {
  return Parser(text, names, graph).whole();
}

std::vector<Relation> parse_comparisons(std::string_view text, const Names& names, Graph& graph) {
  return Parser(text, names, graph).comparisons();
}

}  // namespace drmpc
