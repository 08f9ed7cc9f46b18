// An engine between the other two, for work that is too short to repay LLVM. It turns each stretch
// of the interpreter's arithmetic into one loop of machine code, whose values stay in registers.
// That takes a fraction of a microsecond for each operation, and gives the interpreter's results to
// the bit.
#pragma once

#include "engine/arrays/array_code.hpp"
#include "engine/kernel.hpp"
#include "epistep/solver.hpp"

namespace epistep {

/// Whether this processor has one.
bool has_assembler();

/// For frames of one lane, or of a multiple of 8. It is the interpreter if that is asked for, on a
/// processor without AVX2, or where executable memory is denied. The slots from `first_uniform` on
/// have one value in all lanes, and the program only reads them.
std::unique_ptr<Kernel> assemble(const Program& program, Engine engine = Engine::Auto,
                                 Slot first_uniform = -1);

/// As `for_each_element`, for a length that is a multiple of 8. It rounds as the program says,
/// which may differ from there. Null where there can be no machine code for all of it.
std::unique_ptr<Kernel> assemble_for_each_element(const Program& program,
                                                  const std::function<bool(Slot)>& is_array,
                                                  std::size_t length,
                                                  const std::vector<Reduction>& reductions);

/// Appends the program to the code, as one such loop. Its slots are the code's addresses, it has no
/// constants, and the inputs that are `repeated` are arrays. Returns whether it could.
bool add_assembled_loop(ArrayCode& code, const Program& program, std::size_t length);

}  // namespace epistep
