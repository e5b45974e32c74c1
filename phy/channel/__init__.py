"""From antenna to antenna: the budget, losses, blockage, shadowing and fading."""
