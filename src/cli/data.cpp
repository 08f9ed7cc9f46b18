#include "epistep/data.hpp"

#include "cli/flags.hpp"
#include "cli/outputs.hpp"
#include "cli/terminal.hpp"

namespace epistep::cli {
namespace {

class ShowData : public Command {
 public:
  ShowData()
      : Command("data", "Print a table as it is understood, as clean CSV with ISO dates",
                "Example:\n"
                "  printf 'Datum;Fälle\\n02.03.2020;1.304,5\\n' >cases.csv\n"
                "  epistep data cases.csv") {
    add({path_argument("FILE", "CSV or other text, xlsx or ods", path_)});
    add(flags_.all(options_));
    add(outputs_.flags(false));
  }

  void run() override {
    const Data data = read_data(path_, options_);
    outputs_.open({path_});
    data.write_csv(outputs_.stream());
    outputs_.commit();
    for (const std::string& text : data.notes) note(text);
  }

 private:
  std::string path_;
  OptionFlags flags_;
  DataOptions options_;
  Outputs outputs_;
};

}  // namespace

std::unique_ptr<Command> data_command() { return std::make_unique<ShowData>(); }

}  // namespace epistep::cli
