#include "cli/flags.hpp"
#include "cli/json.hpp"
#include "cli/outputs.hpp"
#include "cli/terminal.hpp"
#include "epistep/text.hpp"

namespace epistep::cli {
namespace {

Json as_json(const ModelCheck& check) {
  Json json{{"equations", Json::object()},
            {"definitions", Json::object()},
            {"events", check.events},
            {"conserved", Json::array()},
            {"warnings", check.warnings}};
  for (const auto& [name, expression] : check.equations) json["equations"][name] = expression;
  for (const auto& [name, expression] : check.definitions) json["definitions"][name] = expression;
  for (const ModelCheck::Total& total : check.conserved) {
    json["conserved"].push_back({{"compartments", total.compartments},
                                 {"value", total.value},
                                 {"closed", total.closed},
                                 {"in_transit", total.in_transit}});
  }
  return json;
}

class Check : public Command {
 public:
  Check()
      : Command("check", "Print a model's equations, what it conserves, and warnings",
                "Example:\n  epistep check measles") {
    add(choice_.flags());
    add({json_flag(json_)});
    add(outputs_.flags(false));
  }

  void run() override {
    const Model model = choice_.load(parameters_);
    const ModelCheck check = model.check(parameters_);
    outputs_.open({choice_.path}, &model);
    if (json_) {
      write_json(outputs_.stream(), as_json(check));
    } else {
      outputs_.stream() << check_text(model, check);
    }
    outputs_.commit();
    for (const std::string& warning : check.warnings) warn(warning);
  }

 private:
  ModelChoice choice_;
  Parameters parameters_;
  bool json_ = false;
  Outputs outputs_;
};

}  // namespace

std::unique_ptr<Command> check_command() { return std::make_unique<Check>(); }

}  // namespace epistep::cli
