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

#include "host/document/key.hpp"
#include "host/support/matrix.hpp"
#include "host/support/suggestion.hpp"

namespace drmpc {

/// How many entries an axis must have, and what each stands for.
struct Extent {
  int count;
  std::string_view each;
};

enum class Infinity : std::uint8_t { kRefused, kAllowed };

class Field {
 public:
  /// Errors are placed by the lines of `root`, which must outlive them.
  Field(const toml::table& root, const std::string& file);
  Field(const toml::table& root, Key key) : node_(&root), key_(std::move(key)) {}

  explicit operator bool() const { return node_ != nullptr; }
  const Key& key() const { return key_; }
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

  [[noreturn]] void fail(std::string_view message) const { key_.fail(message); }

  template <class... Args>
  void require(bool holds, fmt::format_string<Args...> message, Args&&... args) const {
    key_.require(holds, message, std::forward<Args>(args)...);
  }

 private:
  Field(const toml::node* node, Key key) : node_(node), key_(std::move(key)) {}
  std::string description() const;

  const toml::node* node_;
  Key key_;
};

}  // namespace drmpc
