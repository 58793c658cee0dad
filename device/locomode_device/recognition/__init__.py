"""From samples to results. `chain.py` lists the stages in order, and `recognizer.py` is the way in.

It opens no device and reads no clock. It imports no other folder of this package.

To add an output, such as the gait phase:

1. Add a row to `Result` in the shared package's `wire/result.py`, with the name of its stage. That gives it
   flags, columns, a ROS topic and a plot. The frames and the public Python names are extended by hand.
2. Write the stage, and list it in `STAGES` after those whose fields it reads. `policy/gait_gate.py` is a
   short example. New model files name the stage, so a board needs new firmware for them.
3. Write its twin in `compiled/runtime/`, with `locomode_NAME_update` and `locomode_NAME_interrupt`. Without
   one, the export and the engine "c" refuse every model that has the stage. Its state goes into
   `locomode_state.h`, and its parameters into `locomode_parameters.h` and `locomode_model`.
4. For the engine, add the row to `engine_answer`, `write_answer` and `CompiledChain.result`. For the export,
   add a function to `locomode_model.h`. `locomode_decision` must keep its fields.
"""
