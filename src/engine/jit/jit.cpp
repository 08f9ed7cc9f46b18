// The engine that compiles a program to machine code, with LLVM's ORC.
#include <llvm/ExecutionEngine/Orc/LLJIT.h>
#include <llvm/IR/Module.h>
#include <llvm/Support/TargetSelect.h>
#include <sys/mman.h>

#include <mutex>
#include <string_view>

#include "engine/interpreter/instruction_set.hpp"
#include "engine/jit/codegen.hpp"
#include "engine/kernel.hpp"
#include "epistep/error.hpp"
#include "support/fork.hpp"

namespace epistep {
namespace {

void check(llvm::Error error) {
  if (!error) return;
  throw ComputationError("the JIT failed (" + llvm::toString(std::move(error)) +
                         "); use --engine interpreter");
}

template <class T>
T unwrap(llvm::Expected<T> expected) {
  check(expected.takeError());
  return std::move(*expected);
}

llvm::orc::JITTargetMachineBuilder target_machine() {
  static std::once_flag initialised;
  std::call_once(initialised, [] {
    llvm::InitializeNativeTarget();
    llvm::InitializeNativeTargetAsmPrinter();
  });
  auto machine = unwrap(llvm::orc::JITTargetMachineBuilder::detectHost());
#ifdef __x86_64__
  // Use the same instruction set as the interpreter.
  const std::string_view set = instruction_set().name;
  if (set != "avx512") {
    machine.setCPU(set == "avx2" ? "haswell" : "x86-64");
    machine.setFeatures("");
  }
#endif
  // Common subexpressions, constants and loop invariants are already dealt with, so no IR pass
  // runs: only code generation.
  machine.setCodeGenOptLevel(llvm::CodeGenOptLevel::Less);
  return machine;
}

class MachineCode : public Kernel {
 public:
  MachineCode(const Program& program, std::size_t lanes) {
    const NoFork while_llvm_holds_locks;
    const FlushSubnormals exact_constants(false);
    llvm::orc::LLJITBuilder builder;
    builder.setJITTargetMachineBuilder(target_machine());
    builder.setPlatformSetUp(llvm::orc::setUpInactivePlatform);
    jit_ = unwrap(builder.create());
    auto context = std::make_unique<llvm::LLVMContext>();
    auto module = std::make_unique<llvm::Module>("epistep", *context);
    generate_kernel(*module, program, lanes);
    check(jit_->addIRModule({std::move(module), std::move(context)}));
    function_ = unwrap(jit_->lookup("kernel")).toPtr<Function>();
  }

  MachineCode(const MachineCode&) = delete;
  MachineCode& operator=(const MachineCode&) = delete;
  ~MachineCode() override {
    const NoFork while_llvm_holds_locks;
    jit_.reset();
  }

  Runner bind(Frame& frame) const override {
    return
        [function = function_, data = frame.row(0)](std::size_t rounds) { function(data, rounds); };
  }

 private:
  using Function = void (*)(double*, std::size_t);
  std::unique_ptr<llvm::orc::LLJIT> jit_;
  Function function_ = nullptr;
};

}  // namespace

// SELinux, systemd's MemoryDenyWriteExecute and PR_SET_MDWE all refuse this change of a page.
bool has_jit() {
  void* const page = mmap(nullptr, 1, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (page == MAP_FAILED) return false;
  const bool is_allowed = mprotect(page, 1, PROT_READ | PROT_EXEC) == 0;
  munmap(page, 1);
  return is_allowed;
}

std::unique_ptr<Kernel> compile(const Program& program, std::size_t lanes) {
  if (!has_jit())
    throw InputError(
        "this system denies executable memory, which the JIT needs; use --engine interpreter");
  return std::make_unique<MachineCode>(program, lanes);
}

}  // namespace epistep
