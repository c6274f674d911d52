"""Which files, to where, on which worker. The pixels are left to `pipeline`.

A `Job` names its source files, its outputs, and the task that makes one from the other. `commands`
plans the jobs, and `run` is the loop that does them.

| Step             | Modules                                                           |
|------------------|-------------------------------------------------------------------|
| Find the inputs  | `inputs`, `sources`, `stdin`, `brackets`, `shots`                 |
| Name the outputs | `destination`, `naming`, `provenance`                             |
| Plan the jobs    | `planning`, `picture_settings`                                    |
| Skip or refuse   | `resume`, `guard`                                                 |
| Run the jobs     | `run`, `job`, `sequence`, `variant_runs`, `fallback`              |
| On workers       | `workers`, `attempts`, `local`, `memory`, `cluster`, `isolation`  |
| Report           | `run_report`, `sheet`, `pages`                                    |
"""
