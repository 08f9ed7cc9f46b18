// What `likelihood`, `fit`, `sample` and `backtest` share: their flags, their files and their JSON.
#pragma once

#include "cli/flags.hpp"
#include "cli/json.hpp"
#include "cli/outputs.hpp"

namespace epistep::cli {

class FitCommand : public Command {
 protected:
  /// One that `estimates` can save its model and draws.
  FitCommand(std::string its_name, std::string its_summary, std::string its_footer,
             bool estimates = true)
      : Command(std::move(its_name), std::move(its_summary), std::move(its_footer)),
        estimates_(estimates) {}

  /// `keeps` chooses among the flags of the options' own fields.
  void add_flags(FitOptions& options, const Flags& own, OptionFlags::Filter keeps = nullptr);
  /// Reads the model and the data, and opens the outputs. The work gives at most so many `draws`.
  std::pair<Model, Data> open(FitOptions& options, std::size_t draws = -1);

  struct Views {
    std::function<Report(bool log)> page;
    std::function<Json()> json;  ///< But for the forecast, the curves and the notes on the table.
    std::function<std::string()> text;
    const Table& draws;
  };
  void write(const Model& model, const Data& data, const FitOptions& options,
             const FitResult& result, const Views& views);

  OptionFlags flags_;
  bool json_ = false;
  HubOptions hub_;
  Outputs outputs_;

 private:
  bool estimates_;
  std::string data_path_;
  DataOptions reading_;
};

}  // namespace epistep::cli
