// Fields that hold formulas.
#pragma once

#include <functional>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "host/document/field.hpp"
#include "host/formula/parse.hpp"

namespace drmpc {

/// Why a formula may not read `word`, if that is more than a misspelling; or else empty.
using Objection = std::function<std::string(std::string_view word)>;

/// The names and numbers of a formula, without parsing it. Functions and tables are left out.
std::vector<std::string> words_of(std::string_view text);

/// Whether a value holds any text, to any depth.
bool has_formula(const toml::node& node);
/// Whether any text in a value has one of these names as a word.
bool mentions(const toml::node& node, const std::set<std::string>& names);
/// Adds to `names` the members of a table of formulas that read one of them, directly or not.
void add_readers(const Field& table, std::set<std::string>& names);

/// A number, or a formula. An error shows its place in the text.
Expression parse_field(const Field& field, const Names& names, Graph& graph,
                       const Objection& objection = {});

std::vector<Relation> parse_comparison_field(const Field& field, const Names& names, Graph& graph,
                                             const Objection& objection);

/// The members of a table of named formulas, each after those that it reads.
std::vector<std::pair<std::string, Field>> in_order_of_use(const Field& table);

}  // namespace drmpc
