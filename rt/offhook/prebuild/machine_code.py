"""LLVM code to an object file, for a kind of CPU."""

import llvmlite.binding as llvm
from llvmlite import ir

from offhook.kernels import byte_products
from offhook.prebuild.targets import Target


def _machine(target: Target) -> llvm.TargetMachine:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    return llvm.Target.from_triple(target.triple).create_target_machine(
        target.cpu, target.features, opt=3, reloc="pic", codemodel="small"
    )


def _optimise(module: llvm.ModuleRef, machine: llvm.TargetMachine, speed: int, loops: bool) -> None:
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    tuning = llvm.create_pipeline_tuning_options(speed)
    tuning.loop_vectorization = tuning.loop_unrolling = tuning.loop_interleaving = loops
    builder = llvm.create_pass_builder(machine, tuning)
    passes = builder.getModulePassManager()
    passes.add_refprune_pass()
    passes.run(module, builder)


def simplified(module: llvm.ModuleRef, target: Target) -> bytes:
    """Do the work that all of an architecture's CPUs share, and return bitcode."""
    _optimise(module, _machine(target), 1, loops=False)
    return module.as_bitcode()


def object_code(bitcode: bytes, target: Target) -> bytes:
    module, machine = llvm.parse_bitcode(bitcode), _machine(target)
    own = ir.Module()
    routine = byte_products.define(own, target.features)
    module.link_in(llvm.parse_assembly(str(own)))
    module.get_function(routine.name).linkage = "internal"
    _optimise(module, machine, 3, loops=True)
    return machine.emit_object(module)
