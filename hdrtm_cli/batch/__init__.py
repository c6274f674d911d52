"""Which files, to where, on which worker. Nothing here knows pixels.

A `Job` names its source files, its outputs, and the task that makes one from the other. The modules
follow a run in order:

| Step             | Modules                                                        |
|------------------|----------------------------------------------------------------|
| Find the inputs  | `sources`, `patterns`, `stdin`, `brackets`, `shots`            |
| Name the outputs | `planning`, `naming`, `provenance`, `relative_paths`           |
| Skip or refuse   | `resume`, `dependencies`, `guard`, `kinds`                     |
| Run the jobs     | `execution`, `fallback`, `runner`, `local`, `cluster`, `isolation` |
| Report           | `run_report`, `progress`                                       |
"""
