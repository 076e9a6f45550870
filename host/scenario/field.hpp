// A place in a scenario file, which may be empty. It reads typed values, and whatever it refuses is
// reported with the file, line and key.
#pragma once

#include <fmt/format.h>
#include <toml++/toml.h>

#include <cstdint>
#include <initializer_list>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "host/scenario/matrix.hpp"
#include "host/suggestion.hpp"

namespace drmpc {

/// The source path of a value that was given on the command line begins with this.
inline constexpr std::string_view kOverrideSource = "--set ";

/// How many entries an axis must have, and what each stands for.
struct Extent {
  int count;
  std::string_view each;
};

enum class Infinity : std::uint8_t { kRefused, kAllowed };

class Field {
 public:
  Field(const toml::table& root, std::string file);

  explicit operator bool() const { return node_ != nullptr; }
  const std::string& key() const { return key_; }
  const toml::node* node() const { return node_; }
  bool is_list() const { return node_ != nullptr && node_->is_array(); }
  bool is_list_of_lists() const;

  /// A member of this table. An absent table has only absent members.
  Field operator[](std::string_view name) const;
  /// The members of this list; none if it is absent.
  std::vector<Field> items() const;
  /// The members of this table, by name; none if it is absent.
  std::vector<std::pair<std::string, Field>> members() const;

  /// Refuses a member that is not `known`, suggesting the nearest that is.
  const Field& with_keys(const std::vector<std::string_view>& known) const;
  /// Refuses an absent field, saying that `what` should be given.
  const Field& required(std::string_view what) const;

  double number(Infinity infinity = Infinity::kRefused) const;
  double number_or(double fallback) const { return *this ? number() : fallback; }
  /// A number that may not be negative.
  double size_or(double fallback) const;
  std::int64_t integer(std::int64_t least, std::int64_t most) const;
  int count_or(int fallback, int least, int most) const;
  bool flag() const;
  std::string text() const;
  /// The position of this word among `words`; 0 if the field is absent.
  int choice(std::span<const std::string_view> words) const;
  int choice(std::initializer_list<std::string_view> words) const {
    return choice(std::span(words));
  }
  /// A list of distinct names.
  std::vector<std::string> names(int most) const;
  /// A list, or one number that stands for every entry.
  Vector vector(Extent extent, Infinity infinity = Infinity::kRefused) const;
  /// A list of rows. Where there is one column, a row may be a bare number.
  Matrix matrix(Extent rows, Extent columns) const;

  /// Throws an InputError that reads "file:line: key message".
  [[noreturn]] void fail(std::string_view message) const;

  template <class... Args>
  void require(bool holds, fmt::format_string<Args...> message, Args&&... args) const {
    if (!holds) fail(fmt::format(message, std::forward<Args>(args)...));
  }

 private:
  Field(const Field& parent, const toml::node* node, std::string key);
  std::string description() const;

  const toml::node* node_;
  std::string key_;
  std::string place_;  ///< "file:line" of this value, or of the nearest table around it.
};

}  // namespace drmpc
