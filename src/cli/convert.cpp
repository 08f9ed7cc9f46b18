#include <fmt/format.h>

#include "cli/flags.hpp"
#include "cli/outputs.hpp"
#include "epistep/error.hpp"

namespace epistep::cli {
namespace {

class Convert : public Command {
 public:
  Convert()
      : Command("convert", "Write an SBML model as a model file that gives the same results",
                "Example:\n  epistep convert model.xml -o model.epi") {
    add({path_argument("MODEL", "An SBML file of Level 2 or 3", path_)});
    add(outputs_.flags(false));
  }

  void run() override {
    const Model model = load_model(path_);
    if (!model.is_from_sbml())
      throw InputError(fmt::format("{} is not SBML; it is in the model language already", path_));
    outputs_.open({path_}, &model);
    outputs_.stream() << model.text();
    outputs_.commit();
  }

 private:
  std::string path_;
  Outputs outputs_;
};

}  // namespace

std::unique_ptr<Command> convert_command() { return std::make_unique<Convert>(); }

}  // namespace epistep::cli
