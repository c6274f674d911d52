"""Which files, to where, on which worker. Nothing here knows pixels.

A **job** names its sources, its **outputs** and the **task** that turns one into the other. A task
gives a **result**. One try at it on a worker is an **attempt**, and what the user is told of it is
an **entry** in the run's **ledger**. Every file is written through the **guard**.
"""
