// Reads a module's declarations.
#include <cstring>

#include "tests/ptx/decoder.hpp"

namespace ptx {
namespace {

struct Declaration {
  std::string_view name;
  int alignment = 0;
  int element = 0;  ///< Its bytes.
  int count = 1;

  /// Places the variable after the `used` bytes, and adds its size to them.
  Slot place(int& used) const {
    const int unit = std::max(alignment, element);
    const Slot slot{(used + unit - 1) / unit * unit, element * count};
    used = slot.offset + slot.size;
    return slot;
  }
};

class Parser {
 public:
  Parser(const std::string& name, const std::string& text) : tokens_(name, text) {
    module.name = name;
    while (!tokens_.peek().empty()) read_directive();
  }

  Module module;

 private:
  void read_directive() {
    const std::string_view word = tokens_.take();
    if (word == ".version" || word == ".target" || word == ".address_size") {
      tokens_.skip_line();
    } else if (word == ".section") {
      tokens_.skip_past("}");
    } else if (word == ".file") {
      const std::size_t number = tokens_.number();
      const std::string_view quoted = tokens_.take();
      module.files.resize(std::max(module.files.size(), number + 1));
      module.files[number] = quoted.substr(1, quoted.size() - 2);
      tokens_.skip_line();
    } else if (word == ".entry" || word == ".func") {
      read_function(word == ".entry");
    } else if (word == ".shared") {
      read_shared();
    } else if (word == ".global" || word == ".const") {
      read_table(word == ".global" ? Space::kGlobal : Space::kTables);
    } else if (word != ".visible" && word != ".weak" && word != ".extern") {
      tokens_.refuse("the directive " + std::string(word) + " is not known");
    }
  }

  Declaration read_declaration() {
    Declaration one;
    if (tokens_.accept(".align")) one.alignment = tokens_.small_number();
    one.element = bytes_of(tokens_.take().substr(1));
    if (one.element == 0) tokens_.refuse("a type is not known");
    while (tokens_.accept(".ptr") || tokens_.accept(".global")) {
      if (tokens_.accept(".align")) tokens_.number();
    }
    one.name = tokens_.take();
    if (tokens_.accept("[")) {
      one.count = tokens_.is_at_number() ? tokens_.small_number() : 0;
      tokens_.expect("]");
    }
    return one;
  }

  Slot declare(Space space, int& used) {
    const Declaration one = read_declaration();
    return (names_.variables[one.name] = {space, one.place(used)}).slot;
  }

  /// The dynamic shared array has no declared length, and so must come last.
  void read_shared() {
    if (has_open_array_) tokens_.refuse("shared memory is declared after the launch's own");
    has_open_array_ = declare(Space::kShared, module.shared_bytes).size == 0;
    tokens_.expect(";");
  }

  void read_table(Space space) {
    const Declaration one = read_declaration();
    auto used = static_cast<int>(module.tables.size());
    int at = (names_.variables[one.name] = {space, one.place(used)}).slot.offset;
    module.tables.resize(used);
    for (; !tokens_.accept(";");) {
      if (!tokens_.is_at_number()) {
        tokens_.take();
        continue;
      }
      const std::uint64_t value = tokens_.number();
      if (at == used) tokens_.refuse("a table has too many values");
      std::memcpy(&module.tables[at], &value, one.element);
      at += one.element;
    }
  }

  void read_function(bool is_kernel) {
    Function function;
    function.is_kernel = is_kernel;
    if (tokens_.accept("(")) {
      tokens_.expect(".param");
      function.returned = declare(Space::kLocal, function.frame_bytes);
      tokens_.expect(")");
    }
    const std::string_view name = tokens_.take();
    function.name = name;
    const auto [known, is_new] = names_.functions.try_emplace(name, module.functions.size());
    if (is_new) module.functions.emplace_back();
    int argument_bytes = 0;
    for (tokens_.expect("("); !tokens_.accept(")"); tokens_.accept(",")) {
      tokens_.expect(".param");
      function.parameters.push_back(is_kernel ? declare(Space::kArguments, argument_bytes)
                                              : declare(Space::kLocal, function.frame_bytes));
    }
    while (tokens_.peek() != "{" && tokens_.peek() != ";") tokens_.take();  // Hints for ptxas.
    const bool has_body = tokens_.take() == "{";
    // Thrust's kernels are never launched: the emulator runs its algorithms on the host.
    const bool is_thrusts = name.find("thrust") != std::string_view::npos ||
                            name.find("3cub") != std::string_view::npos;
    if (has_body) is_thrusts ? skip_body() : read_body(function);
    module.functions[known->second] = std::move(function);
  }

  void skip_body() {
    for (int depth = 1; depth > 0;) {
      const std::string_view token = tokens_.take();
      if (token == "{") ++depth;
      if (token == "}") --depth;
    }
  }

  void read_body(Function& function) {
    Decoder decoder(tokens_, names_, function);
    int used = function.frame_bytes;
    int place = -1;
    // What a scope declares, such as the arguments of a call, ends with the scope.
    for (std::vector<int> scopes{used}; !scopes.empty();) {
      if (tokens_.accept("{")) {
        scopes.push_back(used);
      } else if (tokens_.accept("}")) {
        used = scopes.back();
        scopes.pop_back();
      } else if (tokens_.accept(".reg") || tokens_.accept(".pragma")) {
        tokens_.skip_past(";");
      } else if (tokens_.accept(".local") || tokens_.accept(".param")) {
        declare(Space::kLocal, used);
        function.frame_bytes = std::max(function.frame_bytes, used);
        tokens_.expect(";");
      } else if (tokens_.accept(".shared")) {
        read_shared();
      } else if (tokens_.accept(".loc")) {
        place = read_place();
      } else {
        decoder.read_statement(place);
      }
    }
    decoder.finish();
  }

  int read_place() {
    const auto read_position = [&] {
      return std::array{tokens_.small_number(), tokens_.small_number(), tokens_.small_number()};
    };
    const std::array own = read_position();
    int inlined_at = -1;
    while (!tokens_.is_line_over()) {
      if (tokens_.take() == "inlined_at")
        inlined_at = last_at_.try_emplace(read_position(), -1).first->second;
    }
    module.places.push_back({own[0], own[1], inlined_at});
    return last_at_[own] = static_cast<int>(module.places.size()) - 1;
  }

  Tokens tokens_;
  Names names_;
  bool has_open_array_ = false;
  std::map<std::array<int, 3>, int> last_at_;  ///< Places, by file, line and column.
};

}  // namespace

Module parse(const std::string& name, const std::string& text) {
  return std::move(Parser(name, text).module);
}

}  // namespace ptx
