// PTX as words and single marks, without its comments.
#pragma once

#include <algorithm>
#include <cctype>
#include <charconv>
#include <string>
#include <string_view>

#include "tests/ptx/program.hpp"

namespace ptx {

class Tokens {
 public:
  Tokens(std::string name, std::string_view text) : name_(std::move(name)), rest_(text) { take(); }

  /// Empty at the end.
  std::string_view peek() const { return next_; }
  /// Of the token that was last taken.
  int line() const { return line_; }
  bool is_line_over() const { return next_.empty() || next_line_ > line_; }

  std::string_view take() {
    if (next_.empty() && line_ > 0) refuse("the text ends too soon");
    const std::string_view taken = next_;
    line_ = next_line_;
    skip_blanks();
    std::size_t length = std::ranges::find_if_not(rest_, is_in_word) - rest_.begin();
    if (rest_.starts_with('"')) length = rest_.find('"', 1) + 1;
    next_ = rest_.substr(0, std::max<std::size_t>(length, 1));
    rest_.remove_prefix(next_.size());
    return taken;
  }

  bool accept(std::string_view token) { return next_ == token && !take().empty(); }

  void expect(std::string_view token) {
    if (take() != token) refuse("expected " + std::string(token));
  }

  void skip_past(std::string_view token) {
    while (take() != token) {
    }
  }

  void skip_line() {
    while (!is_line_over()) take();
  }

  bool is_at_number() const {
    return next_ == "-" || (!next_.empty() && std::isdigit(next_[0]) != 0);
  }

  /// A whole number, or the bits of a float.
  std::uint64_t number() {
    const bool is_negative = accept("-");
    std::string_view word = take();
    const bool is_hex = word.size() > 2 && word[0] == '0' && std::isalpha(word[1]) != 0;
    if (is_hex) word.remove_prefix(2);
    if (word.ends_with('U')) word.remove_suffix(1);
    std::uint64_t value = 0;
    if (std::from_chars(word.begin(), word.end(), value, is_hex ? 16 : 10).ptr != word.end())
      refuse(std::string(word) + " is not a number");
    return is_negative ? -value : value;
  }

  int small_number() { return static_cast<int>(number()); }

  [[noreturn]] void refuse(const std::string& why) const {
    throw Fault(name_ + ":" + std::to_string(line_) + ": " + why);
  }

 private:
  static bool is_in_word(unsigned char letter) {
    return std::isalnum(letter) != 0 || letter == '_' || letter == '$' || letter == '%' ||
           letter == '.';
  }

  void skip_blanks() {
    while (!rest_.empty() && (std::isspace(rest_[0]) != 0 || rest_.starts_with("//"))) {
      next_line_ += rest_[0] == '\n' ? 1 : 0;
      rest_.remove_prefix(rest_[0] == '/' ? std::min(rest_.find('\n'), rest_.size()) : 1);
    }
  }

  std::string name_;
  std::string_view rest_;
  std::string_view next_;
  int line_ = 0;
  int next_line_ = 1;
};

}  // namespace ptx
