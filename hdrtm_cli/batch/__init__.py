"""Which files, to where, on which worker. The pixels are left to `pipeline`.

A `Job` names its source files, its outputs, and the task that makes one from the other. `commands`
finds the inputs and has them planned, and `run` is the loop that does the jobs.

| Step             | Modules                                                          |
|------------------|------------------------------------------------------------------|
| Find the inputs  | `inputs`, `sources`, `stdin`, `grouping`, `comparing`, `shots`   |
| Plan the jobs    | `planning`, `picture_settings`, `matching`                       |
| Name the outputs | `destination`, `naming`, `numbering`                             |
| Skip or refuse   | `resume`, `guard`                                                |
| Run the jobs     | `run`, `job`, `sequence`, `variant_runs`, `fallback`             |
| On workers       | `workers`, `attempts`, `local`, `memory`, `cluster`, `isolation` |
| Report           | `run_report`, `sheet`, `pages`                                   |
"""
