"""The project files of Deltares' D-Sheet Piling: `.shi` for the input, and `.shd` for the results."""
