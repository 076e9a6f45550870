#include "host/document/field.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "host/document/document.hpp"
#include "host/support/errors.hpp"

namespace drmpc {

void Key::fail(std::string_view message) const {
  throw InputError(fmt::format("{}: {} {}", place(), name_, message));
}

Field::Field(const toml::table& root, const std::string& file)
    : node_(&root), key_([&root, file](const std::string& key) {
        return place_inside(root, canonical_key(key) + ".", file);
      }) {}

std::string Field::description() const {
  if (node_ == nullptr) return "missing";
  if (node_->is_table()) return "a table";
  if (node_->is_array()) return "a list";
  if (const auto* word = node_->as_string()) return fmt::format("the text \"{}\"", word->get());
  if (const auto* truth = node_->as_boolean()) return fmt::format("{}", truth->get());
  if (const auto* whole = node_->as_integer()) return fmt::format("{}", whole->get());
  if (const auto* real = node_->as_floating_point()) return fmt::format("{}", real->get());
  return "a date or time";
}

bool Field::is_list_of_lists() const {
  return is_list() && !node_->as_array()->empty() && node_->as_array()->front().is_array();
}

Field Field::operator[](std::string_view name) const {
  require(node_ == nullptr || node_->is_table(), "is {}; make it a table of keys", description());
  const toml::node* member = node_ == nullptr ? nullptr : node_->as_table()->get(name);
  return {member, key_.member(name)};
}

std::vector<Field> Field::items() const {
  std::vector<Field> members;
  if (node_ == nullptr) return members;
  require(is_list(), "is {}; give a list in square brackets", description());
  for (const toml::node& member : *node_->as_array()) {
    members.push_back({&member, key_.item(members.size())});
  }
  return members;
}

std::vector<std::pair<std::string, Field>> Field::members() const {
  std::vector<std::pair<std::string, Field>> all;
  if (node_ == nullptr) return all;
  require(node_->is_table(), "is {}; make it a table of keys", description());
  for (const auto& [name, value] : *node_->as_table())
    all.emplace_back(name.str(), (*this)[name.str()]);
  return all;
}

const Field& Field::with_keys(const std::vector<std::string_view>& known) const {
  if (node_ == nullptr) return *this;
  require(node_->is_table(), "is {}; make it a table with the keys {}", description(),
          fmt::join(known, ", "));
  for (const auto& [name, value] : *node_->as_table()) {
    if (std::ranges::find(known, name.str()) == known.end()) {
      (*this)[name.str()].fail("is not a known key; " + suggestion(name.str(), known));
    }
  }
  return *this;
}

const Field& Field::required(std::string_view what) const {
  require(node_ != nullptr, "is missing; give {}", what);
  return *this;
}

double Field::number(Infinity infinity) const {
  require(node_ != nullptr && node_->is_number(), "is {}; give a number", description());
  const double value = node_->is_integer() ? static_cast<double>(node_->as_integer()->get())
                                           : node_->as_floating_point()->get();
  const bool allowed = std::isinf(value) && infinity == Infinity::kAllowed;
  require(std::isfinite(value) || allowed, "is {}; give a finite number", value);
  return value;
}

double Field::size_or(double fallback) const {
  const double value = number_or(fallback);
  require(value >= 0, "is {}; give a number that is 0 or more", value);
  return value;
}

std::int64_t Field::integer(std::int64_t least, std::int64_t most) const {
  // value<>() also takes a float that holds a whole number, such as 1e6.
  const auto value = node_ != nullptr && node_->is_number() && std::abs(number()) <= 0x1p63 &&
                             (node_->is_integer() || std::abs(number()) < 0x1p53)
                         ? node_->value<std::int64_t>()
                         : std::nullopt;
  if (value && *value >= least && *value <= most) return *value;
  fail(fmt::format("is {}; give a whole number from {} to {}", description(), least, most));
}

int Field::count_or(int fallback, int least, int most) const {
  return *this ? static_cast<int>(integer(least, most)) : fallback;
}

bool Field::flag() const {
  require(node_ != nullptr && node_->is_boolean(), "is {}; give true or false", description());
  return node_->as_boolean()->get();
}

std::string Field::text() const {
  require(node_ != nullptr && node_->is_string(), "is {}; give text in quotes", description());
  const std::string& value = node_->as_string()->get();
  require(value.find('\0') == std::string::npos, "holds a null character; remove it");
  return value;
}

int Field::choice(std::span<const std::string_view> words) const {
  if (node_ == nullptr) return 0;
  const std::string word = text();
  const auto found = std::ranges::find(words, word);
  if (found == words.end()) fail(fmt::format("is \"{}\"; {}", word, suggestion(word, words)));
  return static_cast<int>(found - words.begin());
}

std::vector<std::string> Field::names(int most) const {
  const std::vector<Field> members = items();
  require(!members.empty() && std::ssize(members) <= most, "has {} names; give from 1 to {}",
          members.size(), most);
  std::vector<std::string> names;
  for (const Field& member : members) {
    std::string name = member.text();
    member.require(!name.empty(), "is empty; give a name");
    member.require(std::ranges::count(names, name) == 0, "repeats \"{}\"; give distinct names",
                   name);
    names.push_back(std::move(name));
  }
  return names;
}

Vector Field::vector(Extent extent, Infinity infinity) const {
  Vector values;
  if (!is_list()) {
    values.assign(extent.count, number(infinity));
    return values;
  }
  const std::vector<Field> members = items();
  require(std::ssize(members) == extent.count, "has {} entries; give {}, one for each {}",
          members.size(), extent.count, extent.each);
  for (const Field& member : members) values.push_back(member.number(infinity));
  return values;
}

Matrix Field::matrix(Extent rows, Extent columns) const {
  require(is_list(), "is {}; give a list of rows, one for each {}", description(), rows.each);
  const std::vector<Field> members = items();
  require(std::ssize(members) == rows.count, "has {} rows; give {}, one for each {}",
          members.size(), rows.count, rows.each);
  Matrix values(rows.count, columns.count);
  for (int i = 0; i < rows.count; ++i) {
    members[i].require(members[i].is_list() || columns.count == 1,
                       "is {}; give a row of {} numbers, one for each {}", members[i].description(),
                       columns.count, columns.each);
    std::ranges::copy(members[i].vector(columns), values[i]);
  }
  return values;
}

}  // namespace drmpc
