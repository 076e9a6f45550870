// Reads a formula into a graph.
#pragma once

#include <map>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "host/formula/graph.hpp"

namespace drmpc {

inline constexpr int kFormulaDepth = 100;
inline constexpr int kFormulaLength = 100'000;

class FormulaError : public std::runtime_error {
 public:
  FormulaError(std::size_t at, const std::string& message)
      : std::runtime_error(message), position(at) {}

  std::size_t position;  ///< The offset in the text, from 0.
};

using Names = std::map<std::string, Expression, std::less<>>;

/// The entry of `Names` for a table. It is no word, so a table and a number may share a name.
inline std::string table_name(std::string_view word) { return std::string(word) + "("; }

/// Whether a formula could refer to something by this name: a word that is no reserved function,
/// nor `pi`.
bool is_free_name(std::string_view name);

/// The functions that a formula may call.
std::vector<std::string_view> function_names();

/// Throws FormulaError.
Expression parse_formula(std::string_view text, const Names& names, Graph& graph);

/// A comparison. It holds where `excess` is at most 0, or for an equality exactly 0. It also holds
/// wherever `when` is 0.
struct Relation {
  Expression excess;
  bool is_equality;
  Expression when;
};

/// Parses a chain such as "0 <= x <= 1 when t >= 5" into one relation for each sign. Throws
/// FormulaError.
std::vector<Relation> parse_comparisons(std::string_view text, const Names& names, Graph& graph);

}  // namespace drmpc
