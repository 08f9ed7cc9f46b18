#include "cli/flags.hpp"
#include "cli/json.hpp"
#include "cli/outputs.hpp"
#include "cli/terminal.hpp"
#include "epistep/text.hpp"
#include "support/text.hpp"

namespace epistep::cli {
namespace {

class Check : public Command {
 public:
  Check()
      : Command("check", "Print a model's equations, what it conserves, and warnings",
                "Example:\n  epistep check measles") {
    add({flags_.model(), flags_.one(options_, "parameters"),
         text_flag("--format", "FORMAT", "text, or latex with the Jacobian and R0 too", format_),
         json_flag(json_)});
    add(outputs_.flags(false));
  }

  void run() override {
    const bool is_latex =
        choice_among(format_, "format", std::to_array<std::string_view>({"text", "latex"})) == 1;
    if (json_ && is_latex) throw InputError("--json is a format of its own; drop --format");
    const Model model = flags_.load();
    const ModelCheck check = model.check(options_.parameters);
    outputs_.open({flags_.model_path()}, &model);
    if (json_) {
      write_json(outputs_.stream(), as_json(check));
    } else {
      outputs_.stream() << (is_latex ? model_latex(model, options_.parameters)
                                     : check_text(model, check));
    }
    outputs_.commit();
    for (const std::string& warning : check.warnings) warn(warning);
  }

 private:
  OptionFlags flags_;
  RunOptions options_;
  std::string format_ = "text";
  bool json_ = false;
  Outputs outputs_;
};

}  // namespace

std::unique_ptr<Command> check_command() { return std::make_unique<Check>(); }

}  // namespace epistep::cli
