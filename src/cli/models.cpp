#include <fmt/format.h>

#include <algorithm>

#include "cli/flags.hpp"
#include "cli/outputs.hpp"
#include "epistep/error.hpp"
#include "support/text.hpp"

namespace epistep::cli {
namespace {

class Models : public Command {
 public:
  Models()
      : Command("models", "List the built-in models, or print one as a starting point",
                "Example:\n  epistep models boarding-school -o sir.epi") {
    add({text_flag("NAME", "NAME", "The model to print", wanted_)});
    add(outputs_.flags(false));
  }

  void run() override {
    outputs_.open({});
    std::vector<std::string> names;
    for (const BuiltinModel& model : builtin_models()) {
      names.emplace_back(model.name);
      if (wanted_.empty())
        outputs_.stream() << fmt::format("{:<17} {}\n", model.name, model.title());
      if (wanted_ == model.name) outputs_.stream() << model.text;
    }
    if (!wanted_.empty() && std::ranges::count(names, wanted_) == 0) {
      throw InputError(fmt::format("there is no built-in model '{}'; {}", wanted_,
                                   suggest_or_list(wanted_, names)));
    }
    outputs_.commit();
  }

 private:
  std::string wanted_;
  Outputs outputs_;
};

}  // namespace

std::unique_ptr<Command> models_command() { return std::make_unique<Models>(); }

}  // namespace epistep::cli
