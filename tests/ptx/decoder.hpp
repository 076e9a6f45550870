// Reads the instructions of one function.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <unordered_map>

#include "tests/ptx/program.hpp"
#include "tests/ptx/tokens.hpp"

namespace ptx {

/// What a name stands for. A variable in `Space::kLocal` is in its function's frame.
struct Variable {
  Space space;
  Slot slot;
};

struct Names {
  std::map<std::string_view, int> functions;
  std::map<std::string_view, Variable> variables;
};

/// The size of a type such as "f64"; 0 if it is none.
int bytes_of(std::string_view type);

class Decoder {
 public:
  Decoder(Tokens& tokens, const Names& names, Function& function)
      : tokens_(tokens), names_(names), function_(function) {}

  /// Adds the next label or instruction, which comes from `place`.
  void read_statement(int place);
  /// Points the branches at their labels, and finds where each rejoins.
  void finish();

 private:
  int named(std::string_view name);
  int constant(std::uint64_t value);
  const Variable& variable(std::string_view name) const;
  std::vector<int> read_values();
  void read_operands();
  void read_address();
  void read_access(std::string_view opcode);
  void read_move(std::string_view opcode);
  void read_call();
  void read_cast_of_address(std::string_view opcode);
  void read_arithmetic(std::string_view opcode);
  void read_instruction(std::string_view opcode);
  Space space_named(std::string_view word) const;
  void require(bool is_known, std::string_view opcode) const;

  Tokens& tokens_;
  const Names& names_;
  Function& function_;
  Instruction now_;
  std::unordered_map<std::string_view, int> registers_;
  std::unordered_map<std::uint64_t, int> constants_;
  std::unordered_map<std::string_view, int> labels_;
  std::vector<std::pair<int, std::string_view>> branches_;
};

}  // namespace ptx
