#include "epistep/scheme.hpp"

#include "cli/flags.hpp"
#include "cli/json.hpp"
#include "cli/outputs.hpp"
#include "epistep/text.hpp"
#include "support/text.hpp"

namespace epistep::cli {
namespace {

class SchemeCommand : public Command {
 public:
  SchemeCommand()
      : Command("scheme", "Print the recurrence that a method gives for a model, and judge it",
                "Examples:\n"
                "  epistep scheme whooping-cough --method nsfd-pc --damping 2000\n"
                "  epistep scheme measles --phi exp:1 --format latex -o scheme.tex\n"
                "  epistep scheme age-structured --method mprk22 --format python -o scheme.py") {
    add({flags_.model()});
    add(flags_.all(options_));
    add({text_flag("--format", "FORMAT", "text, latex, python, r, matlab or c", format_),
         json_flag(json_)});
    add(outputs_.flags(false));
    add({outputs_.report_flag(),
         flags_.one(options_.solver, "method",
                    "The default is the model's own scheme, or else nsfd"),
         flags_.one(options_.solver, "step", "Judge stability at this step alone")});
    add(flags_.all(options_.solver, is_scheme_option));
  }

  void run() override {
    const auto format = static_cast<Format>(choice_among(format_, "format", names_of(Format())));
    if (json_ && format != Format::Text)
      throw InputError("--json is a format of its own; drop --format");
    const Model model = flags_.load();
    outputs_.open({flags_.model_path()}, &model);
    std::optional<SchemeDescription> description;
    if (format == Format::Text || outputs_.wants_report())
      description = describe_scheme(model, options_);
    if (json_) {
      write_json(outputs_.stream(), as_json(description));
    } else {
      outputs_.stream() << (format == Format::Text ? scheme_text(description.value())
                                                   : write_scheme(model, options_, format));
    }
    if (outputs_.wants_report())
      outputs_.publish(report_scheme(model, options_, description.value()));
    outputs_.commit();
  }

 private:
  OptionFlags flags_;
  SchemeOptions options_;
  std::string format_ = "text";
  bool json_ = false;
  Outputs outputs_;
};

}  // namespace

std::unique_ptr<Command> scheme_command() { return std::make_unique<SchemeCommand>(); }

}  // namespace epistep::cli
